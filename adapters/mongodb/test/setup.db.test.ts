import { createHistory, prune, resolve } from "revtrail";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { inOwnTransaction, openApp, type } from "./app.js";

const url = servers.mongodbReplicaSet;
const indexNames = async (collection) => (await collection.indexes()).map(({ name }) => name);

describe.skipIf(!url)("a collection whose default collation ignores case", () => {
  async function withRecordAB(options = {}) {
    const warnings = watchWarnings();
    const app = openApp(url, options);
    const collation = { locale: "en", strength: 2 };
    await app.client.db().createCollection(app.namespace, { collation });
    for (const n of [1, 2]) await app.store(n, "aB");
    return { ...app, warnings };
  }

  test.each([true, false])("keeps aB apart from Ab, with setup: %s", async (setup) => {
    const { history, storage } = await withRecordAB({ setup });
    const before = await history.of(type, "aB").list();
    const other = history.of(type, "Ab");

    expect(await other.erase()).toBe(0);
    expect(await prune(history, { type, id: "Ab", keep: 1 })).toEqual({ removed: 0 });
    expect(await storage.remove({ type, id: "Ab" }, { before: 2 })).toBe(0);
    await storage.rewrite({ type, id: "Ab" }, 1, "{}");
    expect([await other.list(), await other.get(1), await other.newest()]).toEqual([
      [],
      undefined,
      undefined,
    ]);
    expect(before).toHaveLength(2);
    expect(await history.of(type, "aB").list()).toEqual(before);
  });

  test("refuses to store Ab beside aB, and names the cause", async () => {
    const { store, warnings } = await withRecordAB();
    await expect(store(1, "Ab")).rejects.toThrow("no default collation");
    expect(warnings.map(({ code }) => code)).toEqual(["REVTRAIL_COLLATION"]);
  });

  test("finds a revision by its cid", async () => {
    const { history } = await withRecordAB();
    const newest = await history.of(type, "aB").newest();
    expect(await resolve(history, newest.cid)).toEqual(newest);
  });
});

describe.skipIf(!url)("set-up", () => {
  test("accepts an index that exists under another name", async () => {
    const { collection, store, expectTrail } = openApp(url);
    await collection.createIndex({ record: 1, number: 1 }, { name: "mine" });
    await collection.createIndex({ expires: 1 }, { sparse: true, expireAfterSeconds: 0 });
    await store(1);
    await expectTrail([1]);
    await vi.waitFor(async () => expect(await indexNames(collection)).toHaveLength(8), 30_000);
  });

  test.each([
    { path: "", codes: ["REVTRAIL_NO_DATABASE"] },
    { path: "test", codes: [] },
  ])("with the database $path in the URL warns with $codes", async ({ path, codes }) => {
    const warnings = watchWarnings();
    const storage = url.replace(/(:\/\/[^/]*\/)[^?]*/, `$1${path}`);
    const history = createHistory({ storage, namespace: freshNamespace(), setup: false });
    onTestFinished(() => history.close());
    for (const n of [1, 2]) await history.store({ id: 1, n }, { type });
    expect(warnings.map(({ code }) => code)).toEqual(codes);
  });
});

describe.skipIf(!url)("first use inside the app's transaction", () => {
  async function appWithPosts(options) {
    const app = openApp(url, options);
    const posts = await app.client.db().createCollection(freshNamespace());
    const save = (n) => async (session, history) => {
      await posts.insertOne({ n }, { session });
      await history.store({ id: 1, n }, { type });
    };
    return { ...app, save };
  }

  test("works, and so do the transactions right after it", async () => {
    const app = await appWithPosts();
    for (const n of [1, 2, 3]) await inOwnTransaction(app, app.save(n));
    expect(await indexNames(app.collection)).toHaveLength(8);
    await app.expectTrail([1, 2, 3]);
  });

  test("works again after a rollback", async () => {
    const app = await appWithPosts();
    const saveAndFail = (...args) =>
      app
        .save(1)(...args)
        .then(() => Promise.reject(new Error("no")));
    await expect(inOwnTransaction(app, saveAndFail)).rejects.toThrow(/^no$/);
    await inOwnTransaction(app, app.save(2));
    expect(await indexNames(app.collection)).toHaveLength(8);
    await app.expectTrail([2]);
  });

  test("works as the transaction's first request", async () => {
    const app = openApp(url, { timeout: 60_000 });
    await inOwnTransaction(app, (_, history) => history.store({ id: 1, n: 1 }, { type }));
    await app.expectTrail([1]);
  });

  test("leaves the indexes until after a transaction that may not create them", async () => {
    const app = await appWithPosts();
    await inOwnTransaction(app, app.save(1), { readConcern: { level: "snapshot" } });
    await app.history.close();
    await vi.waitFor(async () => expect(await indexNames(app.collection)).toHaveLength(8), 30_000);
  });

  test("leaves a new index on an existing collection until after it", async () => {
    const earlier = openApp(url);
    await earlier.store(1);
    const app = await appWithPosts({ namespace: earlier.namespace, indexData: true });
    await inOwnTransaction(app, app.save(2));
    await vi.waitFor(
      async () => expect(await indexNames(app.collection)).toContain("data"),
      30_000,
    );
    await app.expectTrail([1, 2]);
  });
});
