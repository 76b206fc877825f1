import { checkpoint, verify } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { FOUR, freshNamespace, historyOn, setups } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { collect, forge, postOf, range, writePost } from "./helpers.js";
import { rawStores } from "./raw-stores.js";

/** Post 3 is deleted, so each has four revisions. */
const IDS = ["1", "2", "3"];
const key = (id) => ({ type: "Post", id });

/** What someone does through the database's own driver, and the records that must be named. */
const TAMPERINGS = [
  ["cuts off a trail's end", ({ remove }) => remove("1", [4]), ["1"]],
  ["cuts off a trail's start", ({ remove }) => remove("1", [1, 2]), ["1"]],
  ["removes a record", ({ remove }) => remove("2", range(4)), ["2"]],
  ["removes a deleted record", ({ remove }) => remove("3", range(4)), ["3"]],
  ["empties the table", ({ remove }) => Promise.all(IDS.map((id) => remove(id, range(4)))), IDS],
  ["computes a new chain", ({ recompute }) => recompute("2"), ["2"]],
  [
    "cuts off an end, which the app then writes over",
    ({ remove, history }) => remove("1", [4]).then(() => history.store(postOf(1, 9), key("1"))),
    ["1"],
  ],
];

describe.each(setups("postgres", "redis", "mongodb", "sqlite"))("on $name", (setup) => {
  const narrow = setup.name === "postgres" ? TAMPERINGS : TAMPERINGS.slice(0, 1);
  test.each(byTier({ narrow, full: TAMPERINGS }))(
    "only a checkpoint shows it if someone %s",
    async (_, tamper, ids) => {
      const namespace = freshNamespace();
      const history = historyOn(setup, { namespace });
      await Promise.all(IDS.map((id) => writePost(history, id, id === "3" ? 3 : 4)));
      await history.of("Post", 3).markDeleted();
      const lines = await collect(checkpoint(history));
      expect((await verify(history, { checkpoint: lines })).problems).toEqual([]);

      const raw = rawStores[setup.name]();
      const storage = setup.open({ namespace });
      onTestFinished(() => Promise.all([raw.close(), storage.close()]));
      async function remove(id, numbers) {
        for (const number of numbers) await raw.remove(namespace, { ...key(id), number });
      }
      async function recompute(id) {
        const old = await storage.list(key(id), { order: "oldest" });
        await storage.remove(key(id), {});
        let parent = null;
        for (const revision of old) {
          const forged = await forge(revision, {
            parent,
            actor: revision.number === 2 ? "bob" : "ann",
          });
          await storage.store(forged);
          parent = forged.cid;
        }
      }
      await tamper({ remove, recompute, history });

      expect((await verify(history)).problems).toEqual([]);
      const { problems } = await verify(history, { checkpoint: lines });
      expect([...new Set(problems.map(({ id }) => id))]).toEqual(ids);
    },
  );
});

describe.each(setups(...FOUR, "sqlite"))("on $name", (setup) => {
  test.each(byTier({ narrow: [false], full: [false, true] }))(
    "beside writers, a checkpoint has every older record once, and passes (compact: %s)",
    async (compact) => {
      const namespace = freshNamespace();
      const [history, writer] = range(2).map(() => historyOn(setup, { namespace, compact }));
      const count = byTier({ narrow: 300, full: 1500 });
      await history.storeMany(
        range(count).map((id) => postOf(id, 0)),
        { type: "Post" },
      );

      let written = 0;
      let isDone = false;
      async function write() {
        while (!isDone) {
          await writer.store(postOf(1 + ((++written * 37) % (count * 2)), written), {
            type: "Post",
          });
          await new Promise(setImmediate);
        }
      }
      async function takeCheckpoint() {
        const lines = [];
        for await (const line of checkpoint(history)) {
          if (lines.push(line) % 50 === 0)
            await writer.store(postOf(count, lines.length), { type: "Post" });
        }
        return [lines, await verify(history, { checkpoint: lines })];
      }
      const [[lines, verdict]] = await Promise.all([
        takeCheckpoint().finally(() => (isDone = true)),
        write(),
      ]);

      expect(verdict.problems).toEqual([]);
      const ids = lines.slice(0, -1).map((line) => Number(JSON.parse(line).id));
      expect(ids.filter((id) => id <= count).sort((a, b) => a - b)).toEqual(range(count));
    },
  );
});
