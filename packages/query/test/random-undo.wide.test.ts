import { isDeepStrictEqual as same } from "node:util";
import { prune, undo, verify } from "revtrail";
import { describe, expect, test } from "vitest";
import { FOUR, freshNamespace, historyOn, setups } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { randomOf } from "./random-world.js";

const FIELDS = ["a", "b", "$rt:c", "d.e", "f", "g"];
const VALUES = [1, 2, "1", null, [1], { x: 1 }, new Date(0), undefined];
const ballast = "The same long text in every revision, so that there are deltas.";

/** Three records' states, each with its author. A state with no data is a deletion. */
function randomCase(seed) {
  const { below, chance, pick } = randomOf(seed * 7919);
  const trails = ["1", "2", "3"].map((id) => {
    const states = [];
    let data;
    for (let count = 1 + below(5); count > 0; count--) {
      const changed = Object.entries({ ballast, ...data, [pick(FIELDS)]: pick(VALUES) });
      data =
        data && chance(0.2)
          ? undefined
          : Object.fromEntries(changed.filter(([, value]) => value !== undefined));
      states.push({ data, isMatched: chance(0.3) });
    }
    return { id, states, prunedCount: states.length > 1 && chance(0.1) ? 1 : 0 };
  });
  return { type: `Case ${seed}`, trails };
}

/** What an undo means for one record, said as plainly as possible. */
function naiveUndo({ states, prunedCount }) {
  const isMatched = (n) => states[n].isMatched && n >= prunedCount;
  const numbers = [...states.keys()];
  const first = numbers.find(isMatched);
  const now = states.at(-1).data;
  if (first === undefined) return { data: now };
  if (first > 0 && first === prunedCount) return { isConflict: true };

  /** The value before its first matched change, and whether someone else has changed it since. */
  function historyOf(read) {
    const changes = numbers.filter((n) => !same(read(states[n - 1]?.data), read(states[n].data)));
    const start = changes.find(isMatched);
    if (start === undefined) return { wanted: read(now) };
    return {
      start,
      wanted: read(states[start - 1]?.data),
      isEdited: changes.some((n) => n > start && !isMatched(n)),
    };
  }
  const exists = historyOf((data) => data !== undefined);
  const fields = ["ballast", ...FIELDS].map((field) => ({
    field,
    ...historyOf((data) => data?.[field]),
  }));

  if (exists.start !== undefined && !exists.wanted) {
    if (!now) return { data: undefined };
    const isTouched = numbers.some((n) => n > exists.start && !isMatched(n));
    return isTouched || fields.some(({ isEdited }) => isEdited)
      ? { isConflict: true }
      : { event: "delete" };
  }
  const differing = fields.filter(({ field, wanted }) => !same(wanted, now?.[field]));
  if (differing.some(({ isEdited }) => isEdited) || (exists.isEdited && !now))
    return { isConflict: true };
  if (differing.length === 0) return { data: now };
  if (!now && exists.start === undefined) return { isConflict: true };
  const entries = fields.map(({ field, wanted }) => [field, wanted]);
  const data = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  return { event: now ? "update" : "create", data };
}

async function check(history, { type, trails }) {
  for (const { id, states, prunedCount } of trails) {
    for (const { data, isMatched } of states) {
      const options = { force: true, meta: { request: isMatched ? type : "other" } };
      await (data
        ? history.store(data, { type, id, ...options })
        : history.of(type, id).markDeleted(options));
    }
    if (prunedCount > 0) await prune(history, { type, id, keep: states.length - prunedCount });
  }
  const expected = trails.map((trail) => ({ ...trail, ...naiveUndo(trail) }));
  const conflicts = expected.filter(({ isConflict }) => isConflict).map(({ id }) => id);
  const isWritten = conflicts.length === 0;

  const query = { meta: { request: type } };
  const result = await undo(history, query);
  expect(result.conflicts.map(({ id }) => id).sort(), type).toEqual(conflicts);
  expect(result.undone.map(({ id, event }) => [id, event]).sort(), type).toEqual(
    expected.filter(({ event }) => isWritten && event).map(({ id, event }) => [id, event]),
  );
  for (const { id, data, states } of expected) {
    expect((await history.of(type, id).current())?.data, type).toEqual(
      isWritten ? data : states.at(-1).data,
    );
  }
  expect(await undo(history, query), type).toEqual({ undone: [], conflicts: result.conflicts });
}

const casesUpTo = (count) => Array.from({ length: count }, (_, seed) => randomCase(seed + 1));

test("the random cases have conflicts and every kind of undo", () => {
  const outcomes = casesUpTo(200).flatMap(({ trails }) => trails.map(naiveUndo));
  const kinds = outcomes.map(({ isConflict, event }) => (isConflict ? "conflict" : event));
  for (const kind of ["conflict", "create", "update", "delete"]) {
    expect(kinds.filter((each) => each === kind).length, kind).toBeGreaterThan(10);
  }
});

const indexed = ["postgres, data indexed", "mongodb, data indexed", "sqlite, data indexed"];
describe.each(setups(...FOUR, "sqlite", ...byTier({ narrow: [], full: indexed })))(
  "on $name",
  (setup) => {
    test.each(byTier({ narrow: [false], full: [false, true] }))(
      "undo agrees with a naive model, with compact: %s",
      async (compact) => {
        const count =
          setup.name === "memory"
            ? byTier({ narrow: 80, full: 1200 })
            : byTier({ narrow: 6, full: 120 });
        const cases = casesUpTo(count);
        while (cases.length > 0) {
          // Without an index, each search reads the whole history.
          const history = historyOn(setup, { compact });
          const queue = cases.splice(0, 40).values();
          const work = async () => {
            for (const each of queue) await check(history, each);
          };
          await Promise.all(Array.from({ length: 4 }, work));
          expect((await verify(history)).problems).toEqual([]);
        }
      },
    );
  },
);

test.each(setups("postgres", "mongodb", "sqlite"))(
  "on $name, an undo that fails halfway has written nothing",
  async (setup) => {
    const namespace = freshNamespace();
    const ids = Array.from({ length: 70 }, (_, id) => ({ id }));
    await historyOn(setup, { namespace }).storeMany(ids, { type: "Post", actor: "ann" });
    let count = 0;
    const meta = () => (++count === ids.length ? "no object" : {});
    const history = historyOn(setup, { namespace, types: { Post: { meta } } });
    await expect(undo(history, { actor: "ann" })).rejects.toThrow("`meta` must be");
    expect((await verify(history)).checked).toBe(ids.length);
  },
);
