import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createHistory, find, verify } from "revtrail";
import { sqliteSchema, sqliteStorage } from "revtrail/sqlite";
import { describe, expect, onTestFinished, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { pathOf, sqliteUrl } from "../../../tests/support/sqlite.js";
import { connectTo, historyWith, numbersOf, type } from "./support.js";

const storeIn = (options) => historyWith(options).store({ id: 1 }, { type });
const failure = (code, text) => ({ code, message: expect.stringContaining(text) });

test("the migration is the golden one", () => {
  const golden = readFileSync(new URL("../../../tests/golden/sqlite.sql", import.meta.url), "utf8");
  expect(sqliteSchema({ indexData: true })).toBe(golden);
  expect(sqliteSchema()).toBe(golden.slice(0, golden.search(/CREATE TABLE.*revisions\$data/)));
});

test.each([
  [{ url: "history.db" }, '"sqlite:" and a path'],
  [{ url: "sqlite:" }, '"sqlite:" and a path'],
  [{ url: "sqlite://history.db" }, "no host"],
  [{ url: "sqlite:history.db?mode=ro" }, "no query"],
  [{ database: { $client: {} } }, "better-sqlite3 Database"],
  [{ url: "sqlite::memory:", namespace: 'a"b' }, "`namespace`"],
])("%j is refused", (options, text) => {
  expect(() => sqliteStorage(options)).toThrow(
    expect.objectContaining(failure("INVALID_CONFIG", text)),
  );
});

describe.skipIf(!servers.sqlite)("first use", () => {
  test("creates a file in WAL mode, with durable commits, that outlives the history", async () => {
    const url = sqliteUrl();
    const history = createHistory({ storage: url });
    await history.store({ id: 1 }, { type });
    const FULL = 2;
    expect(await history.transaction(({ database }) => database.pragma("synchronous"))).toEqual([
      { synchronous: FULL },
    ]);
    await history.close();

    expect(existsSync(`${pathOf(url)}-wal`)).toBe(false);
    expect(connectTo(url).pragma("journal_mode")).toEqual([{ journal_mode: "wal" }]);
    expect(await numbersOf(historyWith({ url: url.replace(":", "://") }), 1)).toEqual([1]);
  });

  test("`sqlite::memory:` reads what it has written, and shares it with no one", async () => {
    const [first, second] = [1, 2].map(() => historyWith({ url: "sqlite::memory:" }));
    await first.store({ id: 1 }, { type });
    expect([await numbersOf(first, 1), await numbersOf(second, 1)]).toEqual([[1], []]);
  });

  test("namespaces of one file are apart", async () => {
    const url = sqliteUrl();
    const [first, second] = ["a.b:c-d", "select"].map((namespace) =>
      historyWith({ url, namespace }),
    );
    await first.store({ id: 1 }, { type });
    expect([await numbersOf(first, 1), await numbersOf(second, 1)]).toEqual([[1], []]);
  });

  test("`setup: false` creates no file and no table, and works after the migration", async () => {
    const url = sqliteUrl();
    const history = historyWith({ url, setup: false, indexData: true });
    await expect(find(history)).rejects.toMatchObject(failure("STORAGE", "no such file"));
    expect(existsSync(pathOf(url))).toBe(false);

    const database = connectTo(url);
    await expect(find(history)).rejects.toMatchObject(failure("STORAGE", "sqliteSchema"));
    database.exec(sqliteSchema() + sqliteSchema());
    await history.store({ id: 1, n: 7 }, { type });
    expect((await find(history, { where: { n: 7 } })).revisions).toHaveLength(1);
    expect(database.prepare("SELECT name FROM sqlite_schema").pluck().all()).not.toContain(
      "revisions$data",
    );
  });

  test("`indexData` covers what was stored before, and what others store without it", async () => {
    const url = sqliteUrl();
    const plain = historyWith({ url });
    await plain.store({ id: 1, n: 7 }, { type });
    const indexed = historyWith({ url, indexData: true });
    await indexed.store({ id: 2, n: 7 }, { type });
    await plain.store({ id: 3, n: 7 }, { type });
    connectTo(url).exec("VACUUM");
    expect((await find(indexed, { where: { n: 7 } })).revisions).toHaveLength(3);
  });

  test("a table that was dropped is created again, with indexes that work", async () => {
    const url = sqliteUrl();
    await historyWith({ url, indexData: true }).store({ id: 1, n: 1 }, { type });
    connectTo(url).exec("DROP TABLE revisions");
    const history = historyWith({ url, indexData: true });
    await history.store({ id: 2, n: 2 }, { type });
    for (const query of [{ where: { n: 2 } }, { changed: ["n"] }]) {
      expect((await find(history, query)).revisions).toMatchObject([{ id: "2" }]);
    }
  });

  test("a missing folder is named, and the same history works once it exists", async () => {
    const folder = pathOf(sqliteUrl());
    const history = historyWith({ url: `sqlite:${folder}/history.db` });
    await expect(history.store({ id: 1 }, { type })).rejects.toMatchObject(
      failure("STORAGE", `${folder}/history.db: its folder does not exist`),
    );
    mkdirSync(folder);
    expect((await history.store({ id: 1 }, { type })).revision.number).toBe(1);
  });

  test("a folder in place of the file is named", async () => {
    await expect(storeIn({ url: servers.sqlite })).rejects.toMatchObject(
      failure("STORAGE", "it is a folder"),
    );
  });

  test("a file that is no database is named, and left as it is", async () => {
    const url = sqliteUrl();
    const text = "Dear diary\n".repeat(100);
    writeFileSync(pathOf(url), text);
    await expect(storeIn({ url })).rejects.toMatchObject(
      failure("STORAGE", `(${pathOf(url)}) failed: file is not a database`),
    );
    expect(readFileSync(pathOf(url), "utf8")).toBe(text);
  });

  test("a read-only database can be read, and says why it cannot be written", async () => {
    const url = sqliteUrl();
    await storeIn({ url });
    const history = historyWith({ database: connectTo(url, { readonly: true }) });
    expect(await verify(history)).toMatchObject({ ok: true, checked: 1 });
    await expect(history.store({ id: 2 }, { type })).rejects.toMatchObject(
      failure("STORAGE", "readonly database"),
    );
  });

  test.each([
    ["an unrelated table", "CREATE TABLE revisions (id, body)", "not a table of revisions"],
    ["a namespace in another case", sqliteSchema({ namespace: "Revisions" }), "ignores case"],
    ["UTF-16", "PRAGMA encoding = 'UTF-16le'; CREATE TABLE posts (id)", "UTF-16le"],
  ])("a database with %s is refused, and left as it is", async (_, sql, text) => {
    const url = sqliteUrl();
    const before = connectTo(url).exec(sql).serialize();
    await expect(storeIn({ url })).rejects.toMatchObject(failure("INVALID_CONFIG", text));
    expect(connectTo(url).serialize().equals(before)).toBe(true);
  });

  test("a closed storage does not open the file again", async () => {
    const storage = sqliteStorage({ url: sqliteUrl() });
    onTestFinished(() => storage.close());
    await storage.close();
    await expect(storage.get({ type, id: "1" }, 1)).rejects.toMatchObject(
      failure("STORAGE", "closed"),
    );
  });
});
