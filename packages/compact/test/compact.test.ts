import { guardAgainstWrappers } from "revtrail/adapter-kit";
import { readFileSync } from "node:fs";
import {
  compact,
  createHistory,
  exportHistory,
  find,
  listTypes,
  prune,
  scrub,
  verify,
} from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test, vi } from "vitest";
import { collect } from "./collect.js";

const post = { type: "Post", id: "1" };
const postOf = (n) => ({ n, body: "The same text in every revision. ".repeat(4) });
const from = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const open = (storage) => createHistory({ storage, compact: true });
const write = (history, numbers) =>
  Promise.all(numbers.map((n) => history.store(postOf(n), { ...post, at: new Date(n) })));

async function compacted(count, storage = memoryStorage()) {
  const history = open(storage);
  await write(history, from(1, count));
  return { storage, history, trail: history.of("Post", 1) };
}
async function snapshotsIn(storage) {
  const rows = await storage.list(post, { order: "oldest" });
  return rows.filter(({ data }) => data.startsWith("{")).map(({ number }) => number);
}
const dataOf = async (history) =>
  (await history.of("Post", 1).list({ order: "oldest" })).map(({ data }) => data);
/** Runs `work` just before the next call of that method. */
function before(storage, method, work) {
  const original = storage[method];
  storage[method] = async (...args) => {
    storage[method] = original;
    await work();
    return original(...args);
  };
}

describe("storing", () => {
  test("every 32nd revision is a snapshot, and so is one whose delta is no smaller", async () => {
    const { storage, history } = await compacted(70);
    await history.store({ all: "new" }, post);
    expect(await snapshotsIn(storage)).toEqual([1, 33, 65, 71]);
    expect(await dataOf(history)).toEqual([...from(1, 70).map(postOf), { all: "new" }]);
  });

  test("it can be turned on for an existing history, even a pruned one", async () => {
    const storage = memoryStorage();
    const plain = createHistory({ storage });
    await write(plain, from(1, 4));
    await prune(plain, { keep: 2 });
    await write(open(storage), from(5, 7));

    expect(await snapshotsIn(storage)).toEqual([3, 4]);
    expect(await dataOf(open(storage))).toEqual(from(3, 7).map(postOf));
    expect((await verify(open(storage))).ok).toBe(true);
  });

  test("it has only the abilities of what it wraps, and wraps only once", () => {
    const { store, list, get } = memoryStorage();
    const storage = compact({ store, list, get });
    expect(Object.keys(storage).sort()).toEqual(["get", "list", "store"]);
    expect(compact(storage)).toBe(storage);
    expect(() => compact("memory:")).toThrow(expect.objectContaining({ code: "INVALID_CONFIG" }));
  });

  test("storageOptions reach every call that it makes", async () => {
    const storage = memoryStorage();
    const takesOptions = (method) => !["mayHaveResent", "isUnwrapped"].includes(method);
    const spies = Object.keys(storage)
      .filter(takesOptions)
      .map((method) => vi.spyOn(storage, method));
    const history = open(storage).using({ storageOptions: "mine" });
    await write(history, from(1, 3)); // by `store`, as the spies are a wrapper
    guardAgainstWrappers(storage);
    await write(history, from(4, 5));
    await prune(history, { keep: 2 });
    const [type] = await listTypes(history);
    await scrub(history, { type, fields: ["/*"] });
    for (const spy of spies)
      expect(new Set(spy.mock.calls.map((args) => args.at(-1)))).toEqual(new Set(["mine"]));
  });

  test("a write that meets an erasure leaves a revision that can be read", async () => {
    const { storage, history } = await compacted(3);
    before(storage, "store", () => storage.remove(post, {}));
    await write(history, [4, 5]);
    expect(await dataOf(history)).toEqual([4, 5].map(postOf));
  });
});

describe("reading", () => {
  test("each call reads a bounded number of rows, however long the trail", async () => {
    const { storage, history, trail } = await compacted(639);
    const [list, get] = [vi.spyOn(storage, "list"), vi.spyOn(storage, "get")];
    async function rowsReadBy(call) {
      vi.clearAllMocks();
      await call();
      return [...list.mock.settledResults, ...get.mock.settledResults].flatMap(({ value }) => value)
        .length;
    }
    expect(await rowsReadBy(() => trail.get(33))).toBe(1);
    expect(await rowsReadBy(() => trail.get(320))).toBeLessThanOrEqual(33);
    expect(await rowsReadBy(() => trail.newest())).toBeLessThanOrEqual(33);
    expect(await rowsReadBy(() => trail.list({ before: 330, limit: 20 }))).toBeLessThanOrEqual(52);
    expect(await rowsReadBy(() => write(history, [640]))).toBeLessThanOrEqual(64);
  });

  test("a read that meets a prune gives what is left", async () => {
    const { storage, history, trail } = await compacted(9);
    const keeping = (keep) => () => prune(open({ ...storage }), { keep });

    before(storage, "list", keeping(7));
    expect(await trail.get(2)).toBeUndefined();
    before(storage, "list", keeping(5));
    expect((await trail.get(6)).data).toEqual(postOf(6));
    before(storage, "list", () => before(storage, "list", keeping(3)));
    expect(await trail.list({ order: "oldest", after: 5, limit: 1 })).toMatchObject([
      { number: 7 },
    ]);
    expect((await verify(history)).ok).toBe(true);
  });

  test("a scan that spans an erasure never builds new data from old", async () => {
    const { storage, history } = await compacted(1);
    const [old] = await storage.list(post, { order: "oldest" });
    await history.of("Post", 1).erase();
    await write(history, [5, 6]);
    async function* scan() {
      yield* [await storage.get(post, 2), await storage.get(post, 1), old];
    }
    const rows = await collect(compact({ ...storage, scan }).scan({}));
    expect(rows.map(({ data }) => JSON.parse(data))).toEqual([6, 5, 1].map(postOf));
  });

  test("a damaged delta is CORRUPT up to the next snapshot, and no further", async () => {
    const { storage, history, trail } = await compacted(34);
    await storage.rewrite(post, 31, '["delta",[0,99999]]');
    const message = expect.stringContaining("revision 32");
    await expect(trail.get(32)).rejects.toMatchObject({ code: "CORRUPT", message });
    expect((await verify(history)).problems.map(({ number }) => number)).toEqual([31, 32]);
    expect((await trail.get(34)).data).toEqual(postOf(34));
  });

  test.each([
    ["get", (history) => history.of("Post", 1).get(2)],
    ["list", (history) => history.of("Post", 1).list()],
    ["store", (history) => history.store(postOf(9), post)],
    ["find with `where`", (history) => find(history, { where: { n: 2 } })],
    ["verify", (history) => verify(history)],
    ["export", (history) => collect(exportHistory(history))],
    ["prune", (history) => prune(history, { keep: 2 })],
    ["prune of one record", (history) => prune(history, { ...post, keep: 2 })],
  ])("%s without the option fails, names it, and harms nothing", async (_, call) => {
    const { storage, history } = await compacted(3);
    await expect(call(createHistory({ storage }))).rejects.toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining("`compact: true`"),
    });
    expect(await dataOf(history)).toEqual(from(1, 3).map(postOf));
  });
});

describe("pruning", () => {
  test("with `rewrite` it cuts at any revision", async () => {
    const { history } = await compacted(36);
    for (const first of from(2, 36)) {
      expect(await prune(history, { keep: 37 - first })).toEqual({ removed: 1 });
      expect(await dataOf(history)).toEqual(from(first, 36).map(postOf));
    }
  });

  test("without `rewrite` it cuts at the snapshot before", async () => {
    const { history } = await compacted(40, { ...memoryStorage(), rewrite: undefined });
    expect(await prune(history, { keep: 9 })).toEqual({ removed: 0 });
    expect(await prune(history, { keep: 2 })).toEqual({ removed: 32 });
    expect(await dataOf(history)).toEqual(from(33, 40).map(postOf));
  });

  test("one that fails half way has lost nothing", async () => {
    for (const method of ["rewrite", "remove"]) {
      const { storage, history } = await compacted(5);
      before(storage, method, () => Promise.reject(new Error("gone")));
      await expect(prune(history, { keep: 2 })).rejects.toMatchObject({ code: "STORAGE" });
      expect(await dataOf(history)).toEqual(from(1, 5).map(postOf));
    }
  });

  test("it keeps what a damaged delta would need to be repaired", async () => {
    const { storage, history } = await compacted(5);
    await storage.rewrite(post, 3, '["delta",');
    expect(await prune(history, { keep: 2 })).toEqual({ removed: 0 });
  });

  test("without the option it refuses to cut at a delta, though the newest is a snapshot", async () => {
    const { storage } = await compacted(33);
    await expect(prune(createHistory({ storage }), { ...post, keep: 3 })).rejects.toThrow(
      "compact",
    );
  });
});

describe("the stored form", () => {
  const golden = JSON.parse(readFileSync(new URL("golden/deltas.json", import.meta.url), "utf8"));

  test("what was stored before can still be read", async () => {
    const storage = memoryStorage();
    for (const row of golden.rows) await storage.store(row);
    expect(JSON.stringify(await dataOf(open(storage)))).toBe(JSON.stringify(golden.records));
    expect((await verify(open(storage))).ok).toBe(true);
  });

  test("the same records are still stored in the same way", async () => {
    const storage = memoryStorage();
    for (const record of golden.records)
      await open(storage).store(record, { ...post, at: new Date(0) });
    expect(await storage.list(post, { order: "oldest" })).toEqual(golden.rows);
  });
});
