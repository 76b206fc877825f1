import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { dataFolder } from "../../../tests/support/histories.js";
import { codeOf, setUp } from "./support.js";

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

const readCases = () =>
  ["tests", "spec_tests"]
    .flatMap((name) =>
      JSON.parse(readFileSync(join(dataFolder, `json-patch/${name}.json`), "utf8")),
    )
    .filter(({ disabled }) => !disabled);

async function run(cases) {
  const tally = { applied: 0, refused: 0 };
  for (const { doc, patch, expected, error } of cases) {
    const { save, trail, rows } = setUp();
    await save(doc);
    const label = JSON.stringify(patch);
    if (error === undefined) {
      expect((await trail.patch(patch)).revision.data, label).toEqual(expected);
      expect((await trail.current()).data, label).toEqual(expected);
      tally.applied++;
    } else {
      const before = await rows();
      expect(await codeOf(trail.patch(patch)), label).toBe("INVALID_VALUE");
      expect(await rows(), label).toEqual(before);
      tally.refused++;
    }
  }
  return tally;
}

/** Moves a case down into the field `doc`. What is not a pointer stays as wrong as it was. */
function nested({ doc, patch, expected, error }) {
  const lower = (pointer) =>
    typeof pointer === "string" && /^(\/|$)/.test(pointer) ? `/doc${pointer}` : pointer;
  return {
    doc: { doc },
    patch: patch.map((step) => ({ ...step, path: lower(step.path), from: lower(step.from) })),
    expected: { doc: expected },
    error,
  };
}

describe.skipIf(!dataFolder)("the public JSON Patch suite", () => {
  test("patch agrees on every case whose document and result are objects", async () => {
    const cases = readCases().filter(
      ({ doc, expected, error }) => isObject(doc) && (error !== undefined || isObject(expected)),
    );
    expect(await run(cases)).toEqual({ applied: 53, refused: 20 });
  });

  test("patch agrees on every case when its document is a field of the record", async () => {
    expect(await run(readCases().map(nested))).toEqual({ applied: 74, refused: 34 });
  });
});
