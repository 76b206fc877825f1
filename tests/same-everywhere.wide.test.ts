import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { dataFolder, editsOf, realHistories, replay } from "./support/histories.js";
import { node } from "./support/run.js";
import { FOUR, historyOn, setups } from "./support/setups.js";

describe.skipIf(!dataFolder)("real histories", () => {
  test.each(realHistories())(
    "%s gives the same revisions and cids on every adapter",
    async (name) => {
      const edits = editsOf(name);
      const keys = [...new Map(edits.map(({ type, id }) => [id, [type, id]])).values()];
      let reference;
      for (const setup of setups(...FOUR, "sqlite")) {
        const history = historyOn(setup);
        await replay(history, edits);
        const revisions = (await Promise.all(keys.map((key) => history.of(...key).list()))).flat();
        const texts = revisions.map((revision) => JSON.stringify(revision));
        reference ??= texts;
        expect(texts).toHaveLength(edits.length);
        expect(isDeepStrictEqual(texts, reference), `${setup.name} agrees with memory`).toBe(true);
      }
    },
  );
});

test.each(setups("postgres", "redis", "mongodb, standalone"))(
  "the tour prints the same with a $name URL, each time it is run",
  async ({ server }) => {
    const withoutTimesAndIds = (text) =>
      text.replace(/\d{4}-\S+Z|\b[a-z2-7]{12}\b|tour-\w+|Storage: .*/g, "");
    const inMemory = withoutTimesAndIds(await node(["examples/tour.js"]));
    expect(inMemory).toContain("revert");
    for (let times = 0; times < 2; times++) {
      expect(
        withoutTimesAndIds(await node(["examples/tour.js"], { env: { REVTRAIL_URL: server } })),
      ).toBe(inMemory);
    }
  },
);
