import canonicalize from "canonicalize";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as browser from "../src/ids/canonical.browser.js";
import * as node from "../src/ids/canonical.js";

test.each(Object.entries({ node, browser }))("the %s canonical form is RFC 8785", (_, form) => {
  const property = fc.property(fc.json({ stringUnit: "binary" }), (json) => {
    const value = JSON.parse(json);
    expect(form.canonicalText(value)).toBe(canonicalize(value));
    expect(Buffer.from(form.canonicalBytes(value)).toString()).toBe(canonicalize(value));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
