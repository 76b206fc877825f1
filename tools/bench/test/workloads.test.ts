import { expect, test } from "vitest";
import { recordOf } from "../src/data/edit.js";
import { generate } from "../src/data/generate.js";
import { workloadsOf } from "../src/processes/workloads.js";

const edits = generate(1000, { seed: 1, active: 30 });
const [newRecords, writtenByAnother, takingTurns] = workloadsOf(edits);

/** For each record, the number of the process that makes each of its edits. */
function writersByRecord({ untimed, timed }) {
  const writers = {};
  for (const step of [...untimed, ...timed]) {
    step.forEach((own, writer) =>
      own.forEach((edit) => (writers[recordOf(edit)] ??= []).push(writer)),
    );
  }
  return Object.values(writers);
}

test("each new record is written once", () => {
  expect(new Set(writersByRecord(newRecords).map(String))).toEqual(new Set(["0"]));
});

test("the process that updates a record is not the one that created it", () => {
  expect(new Set(writersByRecord(writtenByAnother).map(String))).toEqual(new Set(["1,0"]));
});

test("processes that take turns make all edits, and never two in a row on one record", () => {
  const trails = writersByRecord(takingTurns);
  expect(trails.flat()).toHaveLength(edits.length);
  expect(new Set(trails.flat())).toEqual(new Set([0, 1, 2, 3]));
  for (const writers of trails) {
    expect(writers.filter((writer, turn) => writer === writers[turn - 1])).toEqual([]);
  }
});
