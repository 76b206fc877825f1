import { conformanceTests } from "revtrail/conformance";
import { createHistory } from "revtrail/core";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";

const KEY = { type: "Post", id: "1" };

async function filled(count) {
  const storage = memoryStorage();
  const records = Array.from({ length: count }, (_, n) => ({ n }));
  await createHistory({ storage }).storeMany(records, KEY);
  return storage;
}

describe("conformance", () => {
  for (const { name, run } of conformanceTests({ create: async () => memoryStorage() })) {
    test(name, run);
  }
});

test("two storages share nothing", async () => {
  await filled(1);
  expect(await memoryStorage().list(KEY, { order: "newest" })).toEqual([]);
});

test("changing what went in or came out alters nothing", async () => {
  const given = await (await filled(1)).get(KEY, 1);
  const original = structuredClone(given);
  const storage = memoryStorage();
  await storage.store(given);

  const lists = await Promise.all(
    ["newest", "oldest"].map((order) => storage.list(KEY, { order })),
  );
  const handled = [given, await storage.get(KEY, 1), ...lists.flat()];
  for await (const revision of storage.scan({})) handled.push(revision);
  expect(handled).toHaveLength(5);
  for (const revision of handled) {
    revision.data = "{}";
    revision.fields.push("other");
  }
  for (const list of lists) list.length = 0;
  expect(await storage.list(KEY, { order: "newest" })).toEqual([original]);
});

test("a rewrite does not reach a revision that was read before it", async () => {
  const storage = await filled(1);
  const before = await storage.get(KEY, 1);
  await storage.rewrite(KEY, 1, "{}");
  expect([before.data, (await storage.get(KEY, 1)).data]).toEqual(['{"n":0}', "{}"]);
});

test("a scan under way does not give what has been removed since", async () => {
  const storage = await filled(3);
  const seen = [];
  for await (const { number } of storage.scan({ order: "oldest" })) {
    seen.push(number);
    await storage.remove(KEY, { before: 3 });
  }
  expect(seen).toEqual([1, 3]);
});
