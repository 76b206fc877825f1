import { blame, createHistory, find, listTypes } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test, vi } from "vitest";

const post = { type: "Post", id: 1 };

test("blame names a missing record or revision", async () => {
  const history = createHistory({ storage: "memory:" });
  await expect(blame(history, post)).rejects.toMatchObject({
    code: "NOT_FOUND",
    record: { id: "1" },
  });
  await history.store({ id: 1 }, post);
  await expect(blame(history, { ...post, number: 2 })).rejects.toMatchObject({
    code: "NOT_FOUND",
    number: 2,
  });
});

test("blame stops reading once every field is explained", async () => {
  const storage = memoryStorage();
  const history = createHistory({ storage });
  for (let views = 1; views <= 100; views++) await history.store({ views }, post);
  const list = vi.spyOn(storage, "list");
  expect((await blame(history, post)).views.number).toBe(100);
  expect(list).toHaveBeenCalledTimes(2);
});

test("listTypes asks the storage, and scans only if that cannot answer", async () => {
  const storage = memoryStorage();
  const scan = vi.spyOn(storage, "scan");
  await createHistory({ storage }).store({ id: 1 }, post);
  expect(await listTypes(createHistory({ storage }))).toEqual(["Post"]);
  expect(scan).not.toHaveBeenCalled();
  expect(await listTypes(createHistory({ storage: { ...storage, listTypes: undefined } }))).toEqual(
    ["Post"],
  );
});

test("a wrapper that keeps types and meta in a form of its own is not bypassed", async () => {
  const inner = memoryStorage();
  const wrap = (each) => ({
    ...each,
    type: `x${each.type}`,
    meta: JSON.stringify({ hidden: each.meta }),
  });
  const unwrap = (each) => ({
    ...each,
    type: each.type.slice(1),
    meta: JSON.parse(each.meta).hidden,
  });
  const storage = {
    ...inner,
    store: (revision) => inner.store(wrap(revision)),
    list: async (key, range) => (await inner.list(wrap(key), range)).map(unwrap),
    async *scan(hints) {
      expect(hints).not.toHaveProperty("meta");
      for await (const each of inner.scan(hints)) yield unwrap(each);
    },
  };
  const history = createHistory({ storage });
  await history.store({ id: 1 }, { ...post, meta: { request: "a" } });
  expect(await listTypes(history)).toEqual(["Post"]);
  expect((await find(history, { meta: { request: "a" } })).revisions).toHaveLength(1);
});

test.each([{ order: "first" }, { deleted: "yes" }, { deleted: true, current: true }])(
  "the query %j is refused",
  async (query) => {
    await expect(find(createHistory({ storage: "memory:" }), query)).rejects.toMatchObject({
      code: "INVALID_VALUE",
    });
  },
);
