import { createHistory, exportHistory, importHistory } from "revtrail";
import { expect, test } from "vitest";
import { watchWarnings } from "../../../tests/support/warnings.js";

/** Imports two records that are dated this many hours ahead. Returns the import's warnings. */
async function importAhead(hours, options) {
  const warnings = watchWarnings();
  const source = createHistory({ storage: "memory:" });
  const at = new Date(Date.now() + hours * 3_600_000);
  await source.storeMany([{ id: 1 }, { id: 2 }], { type: "Post", at });
  warnings.length = 0;
  const target = createHistory({ storage: "memory:" });
  expect(await importHistory(target, exportHistory(source), options)).toMatchObject({
    imported: 2,
  });
  return warnings;
}

test.each([{}, { dryRun: true }])(
  "an import with %j warns once of times over a day ahead",
  async (options) => {
    expect(await importAhead(25, options)).toEqual([
      { code: "REVTRAIL_FUTURE_TIME", message: expect.stringContaining("revision 1 of Post") },
    ]);
  },
);

test("an import takes a time less than a day ahead without a warning", async () => {
  expect(await importAhead(23)).toEqual([]);
});
