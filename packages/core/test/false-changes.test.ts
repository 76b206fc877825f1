import { expect, test } from "vitest";
import { withRules } from "./support.js";

const urls = { name: "URL", test: (value) => value instanceof URL, encode: String, decode: String };

test.each([
  ["Date", new Date(1), new Date(2)],
  ["BigInt", 1n, 2n],
  ["Buffer", Buffer.of(1), Buffer.of(2)],
  ["codec's text", new URL("https://example.com/a"), new URL("https://example.com/b")],
])("with `only` on /*/qty, an unrelated %s is no change", async (_, before, after) => {
  const { save } = withRules({ only: ["/*/qty"] }, { codecs: [urls] });
  await save({ line: { qty: 1 }, other: before });
  expect((await save({ line: { qty: 1 }, other: after })).changed).toBe(false);
  expect((await save({ line: { qty: 2 }, other: after })).changed).toBe(true);
});

test("a rule that leads into a codec's text by name counts any change of that text", async () => {
  const { save } = withRules({ only: ["/link/path"] }, { codecs: [urls] });
  await save({ link: new URL("https://example.com/a") });
  expect((await save({ link: new URL("https://example.com/b") })).changed).toBe(true);
});

test.each([
  ["an empty patch", (trail) => trail.patch([])],
  ["a revert", (trail) => trail.revert(1)],
  ["a deletion", (trail) => trail.markDeleted()],
])("%s does not change a Set whose items are omitted", async (_, call) => {
  const { save, trail } = withRules({ omit: ["/codes/*"] });
  const { revision } = await save({ codes: new Set(["a", "b"]) });
  expect((await call(trail)).revision.contentId).toBe(revision.contentId);
});
