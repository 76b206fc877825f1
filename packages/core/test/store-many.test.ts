import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { failure, KEY, setUp, T0, tick, upTo } from "./support.js";

const posts = (count) => upTo(count).map((id) => ({ id }));
const type = "Post";

async function countStored(storage) {
  let count = 0;
  for await (const stored of storage.scan({})) if (stored) count++;
  return count;
}

test("each record's own options win, and its meta is merged with the call's", async () => {
  const own = [{ actor: "ada", meta: { b: 2 }, at: new Date(T0) }, { actor: undefined }];
  const results = await setUp().history.storeMany(posts(2), {
    type,
    actor: "job",
    meta: { a: 1 },
    at: new Date(T0 + 1),
    each: (_, index) => own[index],
  });
  expect(results.map(({ revision: { actor, meta, at } }) => [actor, meta, +at])).toEqual([
    ["ada", { a: 1, b: 2 }, T0],
    ["job", { a: 1 }, T0 + 1],
  ]);
});

test("a required actor may come from `each`", async () => {
  const { history } = setUp({ required: ["actor"] });
  const each = ({ id }) => ({ actor: id === 3 ? undefined : "ada" });
  expect(await history.storeMany(posts(2), { type, each })).toHaveLength(2);
  expect(await failure(history.storeMany(posts(3), { type, each }))).toMatchObject({
    index: 2,
    option: "actor",
  });
});

test.each([
  ["has no id", [{ id: 1 }, {}], {}],
  ["cannot be encoded", [{ id: 1 }, { id: 2, bad: /a/ }], {}],
  ["has a misspelt option", posts(2), { each: ({ id }) => (id === 2 ? { actr: "a" } : {}) }],
])("the error for a record that %s has its index, and nothing is stored", async (_, all, more) => {
  const { history, storage } = setUp();
  expect((await failure(history.storeMany(all, { type, ...more }))).index).toBe(1);
  expect(await countStored(storage)).toBe(0);
});

test("a failure of the storage blames no record", async () => {
  const storage = { ...memoryStorage(), store: () => Promise.reject(new Error("down")) };
  const error = await failure(setUp({ storage }).history.storeMany(posts(2), { type }));
  expect([error.code, error.index]).toEqual(["STORAGE", undefined]);
});

test("a dry run returns what the real run then returns, and writes nothing", async () => {
  const { history, save, rows } = setUp({ now: () => T0 });
  await save({ v: 1 });
  const versions = [{ v: 1 }, { v: 2 }, { v: 2 }, { v: 3 }];
  const planned = await history.storeMany(versions, { ...KEY, dryRun: true });
  expect(planned.map(({ changed }) => changed)).toEqual([false, true, false, true]);
  expect(await rows()).toHaveLength(1);
  expect(await history.storeMany(versions, KEY)).toEqual(planned);
});

test("a dry run finds a time that is earlier than that of a previous record of the call", async () => {
  const each = ({ at }) => ({ at: new Date(at) });
  const versions = [{ at: T0 }, { at: T0 + 2 }, { at: T0 + 1 }];
  const call = setUp().history.storeMany(versions, { ...KEY, each, dryRun: true });
  expect(await failure(call)).toMatchObject({ path: "/at", index: 2 });
});

test("progress counts the records that are done, and those that changed", async () => {
  const reports = [];
  const onProgress = (progress) => reports.push(progress);
  await setUp().history.storeMany([{ v: 1 }, { v: 1 }, { v: 2 }], { ...KEY, onProgress });
  expect(reports).toEqual([
    { done: 1, changed: 1, total: 3 },
    { done: 2, changed: 1, total: 3 },
    { done: 3, changed: 2, total: 3 },
  ]);
});

test("an abort stops it, and the last progress says how many are stored", async () => {
  const { history, storage } = setUp();
  const controller = new AbortController();
  let last;
  function onProgress(progress) {
    last = progress;
    controller.abort("enough");
  }
  const call = history.storeMany(posts(3000), { type, onProgress, signal: controller.signal });
  await expect(call).rejects.toBe("enough");
  await tick();
  expect(last.done).toBeLessThan(1000);
  expect(await countStored(storage)).toBe(last.done);
});

test("with a signal that is already aborted, it stores nothing", async () => {
  const { history, storage } = setUp();
  const call = history.storeMany(posts(2), { type, signal: AbortSignal.abort() });
  await expect(call).rejects.toMatchObject({ name: "AbortError" });
  expect(await countStored(storage)).toBe(0);
});

test("a later call comes after all its writes, also after those that had to wait", async () => {
  const { history } = setUp();
  const many = history.storeMany(posts(2000), { type });
  const { revision } = await history.store({ id: 2000, later: true }, { type });
  expect([revision.number, (await many).length]).toEqual([2, 2000]);
});

test.each([{ each: {} }, { dryRun: "yes" }, { onProgress: 1 }, { signal: {} }])(
  "it refuses the option %j",
  async (options) => {
    const { path } = await failure(setUp().history.storeMany([], options));
    expect(path).toBe(`/${Object.keys(options)[0]}`);
  },
);
