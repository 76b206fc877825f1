import { describe, expect, test } from "vitest";
import { codeOf, KEY, numbersOf, setUp, T0, upTo } from "./support.js";

/** Revision n has the data `{ n }`, and was made n seconds after T0. */
async function filled(count) {
  const made = setUp();
  for (const n of upTo(count)) {
    await made.save({ n }, { at: new Date(T0 + n * 1000), actor: n % 2 ? "odd" : "even" });
  }
  return made;
}
const stepTo = (n) => [{ op: "replace", path: "/n", value: n, old: n - 1 }];

test("a record with no history has no revisions", async () => {
  const { trail } = setUp();
  const reads = [
    trail.get(1),
    trail.newest(),
    trail.oldest(),
    trail.current(),
    trail.at(new Date()),
  ];
  expect(await Promise.all(reads)).toEqual(Array(5).fill(undefined));
  expect(await trail.list({ changes: true })).toEqual([]);
});

test("get, newest and oldest find revisions by number", async () => {
  const { trail } = await filled(12);
  const found = await Promise.all([trail.get(10), trail.newest(), trail.oldest()]);
  expect(found.map(({ data }) => data.n)).toEqual([10, 12, 1]);
  expect([await trail.get(0), await trail.get(13)]).toEqual([undefined, undefined]);
});

test.each([
  [{}, [12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1]],
  [{ limit: 2 }, [12, 11]],
  [{ limit: 0 }, []],
  [{ order: "oldest", limit: 2 }, [1, 2]],
  [{ before: 11, after: 8 }, [10, 9]],
  [{ after: 8, limit: 1 }, [12]],
  [{ after: 8, limit: 2, order: "oldest" }, [9, 10]],
  [{ before: 0 }, []],
  [{ before: 3, after: 5 }, []],
])("list(%j) gives %j", async (options, numbers) => {
  expect(numbersOf(await (await filled(12)).trail.list(options))).toEqual(numbers);
});

test("list has no hidden cap", async () => {
  expect(await (await filled(1200)).trail.list()).toHaveLength(1200);
});

test("paging gives each revision once while another writer appends in the same millisecond", async () => {
  const { save, trail } = setUp({ now: () => T0 });
  for (const n of upTo(10)) await save({ n });
  const seen = [];
  for (let page; (page = await trail.list({ limit: 3, before: seen.at(-1) })).length > 0;) {
    seen.push(...numbersOf(page));
    await save({ seen });
  }
  expect(seen).toEqual(upTo(10).reverse());
});

test("changes are against the true parent, also at the edge of a page", async () => {
  const { trail } = await filled(5);
  const changesOf = async (options) =>
    (await trail.list({ ...options, changes: true })).map(({ changes }) => changes);
  expect(await changesOf({ limit: 2 })).toEqual([stepTo(5), stepTo(4)]);
  expect(await changesOf({ order: "oldest", after: 2, limit: 1 })).toEqual([stepTo(3)]);
  expect(await changesOf({ before: 2 })).toEqual([[{ op: "add", path: "/n", value: 1 }]]);
  expect((await trail.list())[0]).not.toHaveProperty("changes");
});

test("`at` finds a revision from its very millisecond, and not one before", async () => {
  const { trail } = await filled(9);
  for (const n of upTo(9)) {
    expect((await trail.at(new Date(T0 + n * 1000))).number).toBe(n);
    expect((await trail.at(new Date(T0 + n * 1000 - 1)))?.number).toBe(n - 1 || undefined);
  }
});

test("a pruned trail reads as far back as it goes, with no changes where the parent is gone", async () => {
  const { storage, trail } = await filled(9);
  await storage.remove(KEY, { before: 7 });
  const [oldest, next] = await trail.list({ order: "oldest", changes: true });
  expect(oldest).not.toHaveProperty("changes");
  expect(next.changes).toEqual(stepTo(8));
  expect((await trail.oldest()).number).toBe(7);
  expect((await trail.at(new Date(T0 + 7000))).number).toBe(7);
  expect(await trail.at(new Date(T0 + 6999))).toBeUndefined();
  expect(await codeOf(trail.revert(6))).toBe("NOT_FOUND");
});

describe("a trail of 100,000 revisions", async () => {
  const { storage: inner, rows } = await filled(1);
  const [first] = await rows();
  for (let number = 2; number <= 100_000; number++) {
    await inner.store({ ...first, number, at: T0 + number * 1000, data: `{"n":${number}}` });
  }

  test.each([
    ["newest", 1, ({ trail }) => trail.newest()],
    ["oldest", 1, ({ trail }) => trail.oldest()],
    ["current", 1, ({ trail }) => trail.current()],
    ["get", 1, ({ trail }) => trail.get(50_000)],
    ["diff", 2, ({ trail }) => trail.diff(1, 100_000)],
    ["a page", 20, ({ trail }) => trail.list({ before: 50_000, limit: 20 })],
    ["a page with changes", 21, ({ trail }) => trail.list({ limit: 20, changes: true })],
    ["at", 18, async ({ trail }) => (await trail.at(new Date(T0 + 31_337_500))).data],
    ["store", 1, ({ save }) => save({ n: 0 })],
    ["patch", 1, ({ trail }) => trail.patch([{ op: "add", path: "/a", value: 1 }])],
    ["markDeleted", 1, ({ trail }) => trail.markDeleted()],
    ["revert", 2, ({ trail }) => trail.revert(7)],
  ])("%s reads at most %i of its rows", async (_, most, call) => {
    let read = 0;
    const counted = (answer) => ((read += [answer].flat().length), answer);
    const storage = {
      store: async () => true,
      list: (key, range) => inner.list(key, range).then(counted),
      get: (key, number) => inner.get(key, number).then(counted),
    };
    expect(await call(setUp({ storage }))).toBeDefined();
    expect(read).toBeLessThanOrEqual(most);
  });
});
