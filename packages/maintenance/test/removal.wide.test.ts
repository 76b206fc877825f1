import { find, prune, verify } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { FOUR, freshNamespace, historyOn, setups } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { linesOf, numbersOf, postOf, range, writePost } from "./helpers.js";
import { rawStores } from "./raw-stores.js";

describe.each([false, true])("with compact: %s", (compact) => {
  const full = setups(...FOUR, "redis cluster", "sqlite");
  const narrow = compact ? setups("memory", "postgres") : full;
  describe.each(byTier({ narrow, full }))("pruning on $name", (setup) => {
    test("beside two writers, no number is given twice and the chain verifies", async () => {
      const namespace = freshNamespace();
      const [pruner, ...writers] = range(3).map(() => historyOn(setup, { namespace, compact }));
      const post = { type: "Post", id: 1 };
      let writing = true;
      let removed = 0;

      async function write(history, writer) {
        const numbers = [];
        for (const n of range(20)) {
          const { revision } = await history.store(postOf(1, `${writer}.${n}`), post);
          numbers.push(revision.number);
          await new Promise(setImmediate);
        }
        return numbers;
      }
      async function whileWriting(work) {
        for (let round = 0; writing; round++)
          await work(round).then(() => new Promise(setImmediate));
      }
      const [numbers] = await Promise.all([
        Promise.all(writers.map(write)).finally(() => (writing = false)),
        whileWriting(async (round) => {
          removed += (await prune(pruner, { keep: 1, ...(round % 2 && post) })).removed;
        }),
        whileWriting(async (round) => {
          expect((await verify(pruner, round % 2 ? post : {})).problems).toEqual([]);
        }),
      ]);

      expect(numbers.flat().sort((a, b) => a - b)).toEqual(range(40));
      expect(removed).toBeGreaterThan(0);
      expect(await numbersOf(pruner, 1)).toEqual(range(40).slice(removed));
      expect(await verify(pruner)).toEqual({ ok: true, checked: 40 - removed, problems: [] });
    });

    test("over many records, it removes what a dry run says and leaves the rest whole", async () => {
      const history = historyOn(setup, { compact });
      await Promise.all(range(30).map((id) => writePost(history, id, 10)));
      const lines = await linesOf(history);
      const options = { keep: 1, before: new Date(9500) };

      expect(await prune(history, { ...options, dryRun: true })).toEqual({ removed: 270 });
      expect(await prune(history, options)).toEqual({ removed: 270 });
      expect(await linesOf(history)).toEqual(lines.slice(270));
      expect(await verify(history)).toEqual({ ok: true, checked: 30, problems: [] });
    });
  });

  const indexed = ["postgres, data indexed", "mongodb, data indexed", "sqlite, data indexed"];
  test.each(setups(...FOUR, "redis cluster", ...indexed))(
    "erasing leaves nothing of a record in $name, and spares its neighbour",
    async (setup) => {
      const namespace = freshNamespace();
      const history = historyOn(setup, { namespace, compact });
      const raw = rawStores[setup.name]?.();
      onTestFinished(() => raw?.close());
      const dump = async () => JSON.stringify(await (raw?.dump(namespace) ?? linesOf(history)));

      await Promise.all([writePost(history, 1, 2), writePost(history, 10, 2)]);
      const stamp = { actor: "MARKER", origin: "MARKER", meta: { by: "MARKER" } };
      const revisions = await writePost(history, "MARKER", 5, stamp);
      // On MongoDB this leaves tombstones, which hold the id.
      await prune(history, { type: "Post", id: "MARKER", keep: 3 });
      expect(await dump()).toContain("MARKER");

      expect(await history.of("Post", "MARKER").erase()).toBe(3);
      expect(await history.of("Post", 1).erase()).toBe(2);
      const left = await dump();
      for (const trace of ["MARKER", ...revisions.map(({ cid }) => cid)])
        expect(left).not.toContain(trace);
      expect((await find(history)).revisions).toMatchObject([{ id: "10" }, { id: "10" }]);
    },
  );
});
