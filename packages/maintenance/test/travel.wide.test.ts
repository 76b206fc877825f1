import { createHistory, exportHistory, importHistory, prune } from "revtrail";
import { expect, test } from "vitest";
import { dataFolder, editsOf, realHistories, replay } from "../../../tests/support/histories.js";
import { historyOn, setups } from "../../../tests/support/setups.js";
import { linesOf, writePost } from "./helpers.js";

const route = setups("postgres", "redis", "mongodb", "sqlite");

async function expectToSurviveTheJourney(history, count) {
  const first = await linesOf(history);
  expect(first).toHaveLength(count);
  for (const setup of route) {
    const next = historyOn(setup);
    const result = await importHistory(next, exportHistory(history));
    expect(result).toEqual({ imported: count, skipped: 0 });
    history = next;
  }
  const last = await linesOf(history);
  expect(last).toHaveLength(count);
  expect(last.findIndex((line, index) => line !== first[index])).toBe(-1);
}

test.skipIf(route.length === 0)("odd values and pruned trails travel byte for byte", async () => {
  const history = createHistory({ storage: "memory:" });
  const odd = { z: "\0\ud800\u2028", "\0": 1n, 1: new Date(0), $ref: 1e21, "a.b": "\\u0000" };
  for (const at of ["0001-01-01T00:00:00.000Z", "9999-12-31T23:59:59.999Z"])
    await history.store(
      { ...odd, at },
      { type: "😀", id: ["a\n", 1], meta: odd, at: new Date(at) },
    );
  await writePost(history, 1, 5);
  await history.of("Post", 1).markDeleted();
  await prune(history, { keep: 3 });
  await expectToSurviveTheJourney(history, 5);
});

test.skipIf(!dataFolder || route.length === 0)(
  "the real histories travel through every database byte for byte",
  async () => {
    const history = createHistory({ storage: "memory:" });
    const edits = realHistories().flatMap(editsOf);
    await replay(history, edits);
    await expectToSurviveTheJourney(history, edits.length);
  },
);
