import fc from "fast-check";
import { readFileSync } from "node:fs";
import { createHistory } from "revtrail/core";
import { checkpoint, compact, exportHistory, importHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { checkInPython as check } from "../../../tests/support/python-checker.js";
import { GOLDEN, goldenLines, goldenRows } from "./golden-files.js";
import { independentCid, KEY, setUp, T0 } from "./support.js";

const page = readFileSync(new URL("../../../docs/format.md", import.meta.url), "utf8");

async function exported(history) {
  const lines = [];
  for await (const line of exportHistory(history)) lines.push(line);
  return lines;
}

async function rehashed({ data, cid, ...header }, change) {
  const forged = { ...header, ...change };
  const forgedCid = await independentCid(forged);
  expect(forgedCid).not.toBe(cid);
  return { ...forged, data, cid: forgedCid };
}

test("the Python checker accepts every golden revision", () => {
  expect(check(GOLDEN.flatMap(goldenLines))).toEqual([0, "29 revisions are intact"]);
});

test("the Python checker accepts a pruned trail", () => {
  expect(check(goldenLines("events").slice(3))).toEqual([0, "4 revisions are intact"]);
});

test("the Python checker agrees on random numbers, keys and text", async () => {
  const { history, save } = setUp();
  const sample = (arbitrary) => fc.sample(arbitrary, { seed: 1, numRuns: 2000 });
  const text = fc.string({ unit: "binary", maxLength: 4 });
  await save({ doubles: sample(fc.double()), whole: sample(fc.maxSafeInteger()) });
  await save({ powers: Array.from({ length: 60 }, (_, power) => -1.25 * 10 ** (power - 30)) });
  await save(Object.fromEntries(sample(fc.tuple(text, text))));
  expect(check(await exported(history))).toEqual([0, "3 revisions are intact"]);
});

test.each([
  ["edited data", (row) => ({ ...row, data: row.data.replace("!", "?") }), "2: wrong contentId"],
  ["an edited actor", (row) => ({ ...row, actor: "Eve" }), "2: wrong cid"],
  ["an edit with a fresh cid", (row) => rehashed(row, { actor: "Eve" }), "3: broken chain"],
  ["a time before the parent's", (row) => rehashed(row, { at: 0 }), "2: broken chain"],
  ["a missing revision", () => [], "2: broken chain"],
])("the Python checker rejects %s", async (_, tamper, complaint) => {
  const [first, second, ...rest] = goldenRows("events");
  expect(check([first, await tamper(second), ...rest].flat())).toEqual([1, `line ${complaint}`]);
});

test("the page's export line is what an export gives", async () => {
  const { history } = setUp({ now: () => T0 });
  await history.store({ key: "value" }, { type: "Note", id: 1 });
  expect(await exported(history)).toEqual(page.match(/^\{"format":1.*/gm));
});

test("the page's delta is what compact stores", async () => {
  const example = (label) => new RegExp(`^${label} +([[{].*)`, "m").exec(page)[1];
  const { storage, rows } = setUp();
  const history = createHistory({ storage: compact(storage) });
  for (const label of ["parent", "result"]) await history.store(JSON.parse(example(label)), KEY);
  expect((await rows()).map(({ data }) => data)).toEqual(["parent", "delta"].map(example));
});

test("the page's checkpoint is what `checkpoint` gives for the page's export line", async () => {
  const history = createHistory({ storage: memoryStorage(), now: () => Date.UTC(2024, 0, 1) });
  await importHistory(history, page.match(/^\{"format":1.*/gm));
  const lines = [];
  for await (const line of checkpoint(history)) lines.push(line);
  expect(lines).toEqual(page.match(/^\{"(type|checkpoint)":.*/gm));
});
