import { createHistory, find, prune, resolve, scrub, verify } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { termOf } from "../../../adapters/mongodb/src/layout.js";
import { checkInPython } from "../../../tests/support/python-checker.js";
import { FOUR, freshNamespace, historyOn, setups } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { linesOf, postOf, range } from "./helpers.js";
import { rawStores } from "./raw-stores.js";

const type = "Post";
const token = "s3cret-t0ken";
const options = { type, fields: ["token"], actor: "officer" };

describe.each([false, true])("with compact: %s", (compact) => {
  const full = setups(...Object.keys(rawStores));
  const indexed = setups("postgres, data indexed", "mongodb, data indexed", "redis", "sqlite");

  test.each(byTier({ narrow: compact ? indexed.slice(0, 1) : indexed, full }))(
    "on $name, neither the value nor an old id is left",
    async (setup) => {
      const namespace = freshNamespace();
      const history = historyOn(setup, { namespace, compact });
      const records = range(40).flatMap((n) => [1, 2].map((id) => ({ ...postOf(id, n), token })));
      const results = await history.storeMany(records, { type });
      await prune(history, { type, id: 2, keep: 10 });
      const raw = rawStores[setup.name]();
      onTestFinished(() => raw.close());
      const dump = async () => JSON.stringify(await raw.dump(namespace));
      expect(await dump()).toContain(token);

      expect(await scrub(history, options)).toEqual({ records: 2, revisions: 50 });

      const contents = await dump();
      // An index may hold only the start of a cid.
      const oldIds = results.flatMap(({ revision }) => [revision.cid, revision.contentId]);
      const traces = [token, termOf(["token"], token), ...oldIds.map((id) => id.slice(0, 15))];
      expect(traces.filter((trace) => contents.includes(trace))).toEqual([]);
      if (compact) expect(contents).toContain("delta");
      expect(await resolve(history, oldIds[0])).toBeUndefined();
      expect((await find(history, { where: { n: 40 } })).revisions).toHaveLength(4);
      expect(await verify(history)).toEqual({ ok: true, checked: 52, problems: [] });
      expect(checkInPython(await linesOf(history))).toEqual([0, "52 revisions are intact"]);
    },
  );

  const all = setups(...FOUR, "sqlite");
  const inTransactions = setups("postgres", "mongodb", "sqlite").map((setup) => ({
    name: `${setup.name}, with no replaceTrail`,
    open: (options) => ({ ...setup.open(options), replaceTrail: undefined }),
  }));
  test.each(byTier({ narrow: compact ? [] : all, full: [...all, ...inTransactions] }))(
    "on $name, beside two writers, no write is lost",
    async (setup) => {
      const namespace = freshNamespace();
      const [scrubber, ...writers] = range(3).map(() => historyOn(setup, { namespace, compact }));
      const count = byTier({ narrow: 10, full: 40 });
      let isWriting = true;
      let scrubs = 0;
      async function write(history, writer) {
        for (const n of range(count)) {
          await history.store({ ...postOf(1, `${writer}.${n}`), token }, { type });
          await new Promise((resume) => setTimeout(resume, 5));
        }
      }
      async function keepScrubbing() {
        while (isWriting)
          scrubs += (await scrub(scrubber, options).finally(() => new Promise(setImmediate)))
            .records;
      }
      await Promise.all([
        Promise.all(writers.map(write)).finally(() => (isWriting = false)),
        keepScrubbing(),
      ]);
      expect(scrubs).toBeGreaterThan(0);
      scrubs += (await scrub(scrubber, options)).records;

      const trail = await scrubber.of(type, 1).list();
      expect(new Set(trail.filter(({ actor }) => !actor).map(({ data }) => data.n)).size).toBe(
        2 * count,
      );
      expect(trail.filter(({ data }) => "token" in data)).toEqual([]);
      expect(await verify(scrubber)).toEqual({
        ok: true,
        checked: 2 * count + scrubs,
        problems: [],
      });
    },
  );
});

test.each(setups("mongodb, standalone"))("on $name, it is UNSUPPORTED", async (setup) => {
  const history = historyOn(setup);
  await history.store({ id: 1, token }, { type });
  await expect(scrub(history, options)).rejects.toMatchObject({
    code: "UNSUPPORTED",
    message: expect.stringContaining("replica set"),
  });
});

test.each(setups("postgres"))("on $name with appendOnly, it is refused", async (setup) => {
  const history = createHistory({
    storage: setup.open({ namespace: freshNamespace(), appendOnly: true }),
  });
  onTestFinished(() => history.close());
  await history.store({ id: 1, token }, { type });
  await expect(scrub(history, options)).rejects.toThrow("append-only");
  expect(await verify(history)).toEqual({ ok: true, checked: 1, problems: [] });
});
