import { expect, test } from "vitest";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { setUp } from "./support.js";

const inHours = (hours) => new Date(Date.now() + hours * 3_600_000);
const FUTURE = { code: "REVTRAIL_FUTURE_TIME", message: expect.stringContaining('Post "1"') };

test("a time decades ahead is stored, with one warning", async () => {
  const warnings = watchWarnings();
  const { save, rows } = setUp();
  await save({ n: 1 }, { at: new Date("2262-01-01") });
  await save({ n: 2 });
  expect([warnings, (await rows()).length]).toEqual([[FUTURE], 2]);
});

test("the limit is a day, for a deletion too", async () => {
  const warnings = watchWarnings();
  const { save, trail } = setUp();
  await save({}, { at: inHours(23) });
  expect(warnings).toEqual([]);
  await trail.markDeleted({ at: inHours(25) });
  expect(warnings).toEqual([FUTURE]);
});

test("a writer whose time is raised to another's mistake is warned", async () => {
  const { save, storage } = setUp({ now: () => inHours(1000) });
  await save({ n: 1 });
  const warnings = watchWarnings();
  await setUp({ storage }).save({ n: 2 });
  expect(warnings).toEqual([FUTURE]);
});
