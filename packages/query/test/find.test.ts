import { createHistory, find, findEach, prune, resolve, shortId } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test, vi } from "vitest";

async function historyOf(records, { storage = memoryStorage(), ...options } = {}) {
  const history = createHistory({ storage, type: () => "Post", id: () => 1, ...options });
  for (const [index, record] of records.entries())
    await history.store(record, { at: new Date(index + 1) });
  return history;
}
const counting = (count) => Array.from({ length: count }, (_, index) => ({ n: index + 1 }));
const numbers = async (history, query) =>
  (await find(history, query)).revisions.map(({ number }) => number);
async function collect(source) {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}

describe("conditions", () => {
  test("values match by deep equality, with their types", async () => {
    const values = [1, "1", 1n, [2], [1, 2], null, undefined, new Date(0), { a: 1, b: 2 }];
    const history = await historyOf(values.map((v) => ({ v })));
    for (const [index, v] of values.entries())
      if (v !== undefined) expect(await numbers(history, { where: { v } })).toEqual([index + 1]);
    expect(await numbers(history, { where: { v: { b: 2, a: 1 } } })).toEqual([9]);
    expect(await numbers(history, { where: { v: { a: 1 } } })).toEqual([]);
    expect(await numbers(history, { where: { "/v/length": 2 } })).toEqual([]);
  });

  test("values go through the history's codecs, and results through `revive`", async () => {
    const codec = {
      name: "url",
      test: (v) => v instanceof URL,
      encode: String,
      decode: (v) => new URL(v),
    };
    const history = await historyOf([{ v: new URL("a:b") }, { v: "a:b" }], {
      codecs: [codec],
      types: { Post: { revive: ({ v }) => ({ scheme: v.protocol }) } },
    });
    const { revisions } = await find(history, { where: { v: new URL("a:b") } });
    expect(revisions).toMatchObject([{ number: 1, data: { scheme: "a:" } }]);
  });

  test("a redacted field is found as changed, but not by its value", async () => {
    const options = { secret: "s".repeat(32), types: { Post: { redact: ["pin"] } } };
    const history = await historyOf([{ pin: 1 }, { pin: 1, n: 1 }, { pin: 2 }], options);
    expect(await numbers(history, { changed: ["pin"] })).toEqual([3, 1]);
    expect(await numbers(history, { where: { pin: 2 } })).toEqual([]);
  });

  test("a creation changes its values, and a re-creation only those that differ", async () => {
    const history = await historyOf([{ a: 1, b: 1 }]);
    await history.of("Post", 1).markDeleted();
    await history.store({ a: 1, b: 2 });
    expect(await numbers(history, { changedTo: { a: 1 } })).toEqual([1]);
    expect(await numbers(history, { changedFrom: { b: 1 }, event: "create" })).toEqual([3]);
  });

  test("what needs a pruned parent matches nothing, and has no `changes`", async () => {
    const history = await historyOf([{ a: { b: 1 } }, { a: { b: 2 } }]);
    await prune(history, { keep: 1 });
    expect(await numbers(history, { changedFrom: { a: { b: 1 } } })).toEqual([]);
    expect(await numbers(history, { changed: ["/a/b"] })).toEqual([]);
    expect(await numbers(history, { changedTo: { a: { b: 2 } } })).toEqual([2]);
    expect((await find(history, { changes: true })).revisions[0]).not.toHaveProperty("changes");
  });

  test("times outside the years that can be stored are ordinary bounds", async () => {
    const history = await historyOf(counting(2));
    const [first, last] = [new Date(-8e15), new Date(8e15)];
    expect(await numbers(history, { since: first, until: last })).toEqual([2, 1]);
    expect(await numbers(history, { asOf: last })).toEqual([2]);
    for (const query of [{ since: last }, { until: first }, { asOf: first }])
      expect(await numbers(history, query)).toEqual([]);
  });
});

describe("reading", () => {
  test("find gives 100 by default, and findEach all the rest", async () => {
    const history = await historyOf(counting(300));
    const { revisions, next } = await find(history);
    expect(revisions).toHaveLength(100);
    const rest = await collect(findEach(history, { cursor: next }));
    expect(rest.map(({ data }) => data)).toEqual(counting(200).reverse());
    expect(await collect(findEach(history, { limit: 3 }))).toHaveLength(3);
  });

  test("findEach reads no more than it must, and ends the scan when it is left", async () => {
    const storage = memoryStorage();
    let [read, ended] = [0, false];
    async function* scan(hints) {
      try {
        for await (const row of storage.scan(hints)) yield (read++, row);
      } finally {
        ended = true;
      }
    }
    const history = await historyOf(counting(500), { storage: { ...storage, scan } });
    for await (const { number } of findEach(history)) if (number === 499) break;
    expect(read).toBeLessThan(250);
    expect(ended).toBe(true);
  });

  test("a rare match in a long trail takes few queries, even with a small limit", async () => {
    const storage = memoryStorage();
    const history = await historyOf(counting(1000), { storage });
    const list = vi.spyOn(storage, "list");
    expect(await numbers(history, { type: "Post", id: 1, where: { n: 1 }, limit: 1 })).toEqual([1]);
    expect(list.mock.calls.length).toBeLessThan(20);
  });

  test("a scan that fails or is out of order is an error, not a short result", async () => {
    const storage = memoryStorage();
    const history = await historyOf(counting(2), { storage });
    const backwards = { ...storage, scan: () => storage.scan({ order: "oldest" }) };
    await expect(find(history.using({ storage: backwards }))).rejects.toMatchObject({
      code: "CORRUPT",
    });

    const cause = new Error("gone");
    async function* scan(hints) {
      yield* storage.scan(hints);
      throw cause;
    }
    await expect(find(history.using({ storage: { ...storage, scan } }))).rejects.toMatchObject({
      code: "STORAGE",
      cause,
    });
  });

  test("on three methods, only a search of one record works", async () => {
    const { store, list, get } = memoryStorage();
    const history = await historyOf(counting(3), { storage: { store, list, get } });
    const post = { type: "Post", id: 1 };
    expect(await numbers(history, { ...post, changedFromOrTo: { n: 2 } })).toEqual([3, 2]);
    expect(await numbers(history, { ...post, asOf: new Date(2) })).toEqual([2]);

    const calls = {
      find: () => find(history, { type: "Post" }),
      findEach: () => collect(findEach(history)),
      resolve: () => resolve(history, "a".repeat(12)),
    };
    for (const [name, call] of Object.entries(calls)) {
      const message = expect.stringMatching(`\`${name}\` .* \`scan\``);
      await expect(call()).rejects.toMatchObject({ code: "UNSUPPORTED", message });
    }
  });
});

describe("a bad query", () => {
  test.each([
    [{ acter: "ann" }, "acter"],
    [{ event: "edit" }, "event"],
    [{ actor: 7 }, "actor"],
    [{ since: "2024-01-01" }, "since"],
    [{ until: new Date(NaN) }, "until"],
    [{ where: [] }, "where"],
    [{ where: { a: undefined } }, "where"],
    [{ meta: null }, "meta"],
    [{ changedTo: { "/~2": 1 } }, "changedTo"],
    [{ changed: "title" }, "changed"],
    [{ changed: [1] }, "changed"],
    [{ current: "yes" }, "current"],
    [{ current: true, asOf: new Date(0) }, "asOf"],
    [{ changes: 1 }, "changes"],
    [{ limit: 0 }, "limit"],
    [{ cursor: "" }, "cursor"],
    [{ cursor: null }, "cursor"],
  ])("%o is refused, naming %s", async (query, name) => {
    const history = await historyOf([]);
    const error = { code: "INVALID_VALUE", message: expect.stringContaining(name) };
    await expect(find(history, query)).rejects.toMatchObject(error);
    expect(() => findEach(history, query)).toThrow(name);
  });

  test("an empty type or id is refused rather than ignored", async () => {
    for (const query of [{ type: "" }, { id: "" }, { id: null }])
      await expect(find(await historyOf([]), query)).rejects.toMatchObject({ code: "INVALID_KEY" });
  });

  test("a cursor that was cut or added to is refused", async () => {
    const history = await historyOf(counting(2));
    const { next } = await find(history, { limit: 1 });
    for (const cursor of [next.slice(0, -1), `${next}.`, ` ${next}`, `zz${next}`, `-${next}`])
      await expect(find(history, { cursor })).rejects.toMatchObject({ path: "/cursor" });
  });
});

describe("resolve", () => {
  test("text that names no revision gives undefined, and anything else is refused", async () => {
    const history = await historyOf(counting(1));
    const { cid, contentId } = await history.of("Post", 1).newest();
    for (const text of ["", "nonsense", contentId, shortId(contentId), cid.slice(0, -1)])
      expect(await resolve(history, text)).toBeUndefined();
    await expect(resolve(history, 7)).rejects.toMatchObject({ code: "INVALID_VALUE" });
  });

  test("a short id that two revisions share is AMBIGUOUS, and their cids still work", async () => {
    const storage = memoryStorage();
    const history = await historyOf(counting(1), { storage });
    const first = await storage.get({ type: "Post", id: "1" }, 1);
    const twin = { ...first, id: "2", cid: first.cid.slice(0, 19).padEnd(59, "a") };
    await storage.store(twin);

    await expect(resolve(history, shortId(first.cid))).rejects.toMatchObject({ code: "AMBIGUOUS" });
    expect(await resolve(history, first.cid)).toMatchObject({ id: "1" });
    expect(await resolve(history, twin.cid)).toMatchObject({ id: "2" });
  });
});
