import { conformanceTests } from "@revtrail/conformance";
import { expect, test } from "vitest";
import { brokenClose } from "./broken/close.js";
import { brokenGuarantees } from "./broken/guarantees.js";
import { brokenListTypes } from "./broken/list-types.js";
import { brokenParents } from "./broken/parents.js";
import { brokenRemove } from "./broken/remove.js";
import { brokenReplaceTrail } from "./broken/replace-trail.js";
import { brokenRequired } from "./broken/required.js";
import { brokenRewrite } from "./broken/rewrite.js";
import { brokenScanHints } from "./broken/scan-hints.js";
import { brokenScan } from "./broken/scan.js";
import { brokenTransaction } from "./broken/transaction.js";
import { altered, guarantees, soundStorage } from "./sound-storage.js";

/** Each entry has what is wrong, the start of the name of the rule that must fail, and the fault. */
const broken = [
  ...brokenRequired,
  ...brokenRemove,
  ...brokenScan,
  ...brokenScanHints,
  ...brokenListTypes,
  ...brokenRewrite,
  ...brokenReplaceTrail,
  ...brokenTransaction,
  ...brokenGuarantees,
  ...brokenParents,
  ...brokenClose,
];

test.each(broken)("an adapter that %s is caught by “%s”", async (_, rule, fault) => {
  const tests = conformanceTests({ create: () => altered(fault), guarantees });
  const [{ name, run }, ...others] = tests.filter(({ name }) => name.startsWith(rule));
  expect(others).toEqual([]);

  const error = await run().then(
    () => new Error("It passed"),
    (error) => error,
  );
  expect(error.message).toContain(`Broken rule "${name}"`);
  // That would be a slip in the fault or in the rule, not the fault being found.
  expect(error.cause).not.toBeInstanceOf(TypeError);
});

test("every rule catches at least one broken adapter", () => {
  const idle = conformanceTests({ create: soundStorage, guarantees })
    .map(({ name }) => name)
    .filter((name) => !broken.some(([, rule]) => name.startsWith(rule)));
  expect(idle).toEqual([]);
});
