import { Kysely, SqliteDialect } from "kysely";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { find, verify } from "revtrail";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { sqliteUrl } from "../../../tests/support/sqlite.js";
import { connectTo, historyWith, numbersOf, type } from "./support.js";

const failure = (code, text) => ({ code, message: expect.stringContaining(text) });

function app(url = "sqlite::memory:", options = {}) {
  const database = connectTo(url).exec("CREATE TABLE posts (id INTEGER PRIMARY KEY)");
  const history = historyWith({ database, ...options });
  return {
    database,
    history,
    joined: history.using({ storageOptions: { database } }),
    insert: (id) => database.prepare("INSERT INTO posts VALUES (?)").run(id),
    rows: () => database.prepare("SELECT id FROM posts ORDER BY id").pluck().all(),
  };
}

describe.skipIf(!servers.sqlite)("a caller-owned database", () => {
  test("keeps its settings, and stays open", async () => {
    const { database, history, insert, rows } = app(sqliteUrl());
    database.defaultSafeIntegers().exec("PRAGMA busy_timeout = 1234; PRAGMA secure_delete = FAST");
    const settings = () =>
      ["busy_timeout", "secure_delete", "journal_mode", "synchronous"].map((name) =>
        database.pragma(name),
      );
    const before = settings();
    await history.transaction(() => history.store({ id: 1 }, { type }));
    expect((await find(history)).revisions).toMatchObject([{ number: 1 }]);
    expect(await history.of(type, 1).erase()).toBe(1);
    await history.close();

    insert(1);
    expect([settings(), rows()]).toEqual([before, [1n]]);
  });

  test("keeps calls from outside out of the app's transaction, until that ends", async () => {
    const { database, history, joined } = app();
    database.exec("BEGIN");
    await joined.store({ id: 1 }, { type });
    const outside = Promise.all([numbersOf(history, 1), history.store({ id: 2 }, { type })]);
    await sleep(20);
    database.exec("ROLLBACK");
    expect((await outside)[0]).toEqual([]);
    expect([await numbersOf(history, 1), await numbersOf(history, 2)]).toEqual([[], [1]]);
  });

  test("says how to join, if the app's transaction awaits a call that does not", async () => {
    const { database, history } = app(undefined, { timeout: 30 });
    database.exec("BEGIN");
    await expect(history.store({ id: 1 }, { type })).rejects.toMatchObject(
      failure("STORAGE", "`storageOptions: { database }`"),
    );
  });

  test("refuses a write that the driver's synchronous `transaction` has not waited for", async () => {
    const { database, history, joined } = app();
    let write;
    const failing = database.transaction(() => {
      write = joined.store({ id: 1 }, { type });
      throw new Error("undone");
    });
    expect(failing).toThrow("undone");
    await expect(write).rejects.toMatchObject(failure("STORAGE", "history.transaction"));
    expect(await numbersOf(history, 1)).toEqual([]);
  });

  test("refuses to join a transaction on another connection", async () => {
    const storageOptions = { database: connectTo().exec("BEGIN") };
    await expect(
      app().history.using({ storageOptions }).store({ id: 1 }, { type }),
    ).rejects.toMatchObject(failure("INVALID_CONFIG", "not this storage's connection"));
  });

  test("waits until the app has finished iterating over a result", async () => {
    const { database, history, insert } = app();
    upTo(2).forEach(insert);
    let write;
    for (const row of database.prepare("SELECT id FROM posts").iterate()) {
      write ??= history.store(row, { type });
      await sleep(5);
    }
    expect((await write).changed).toBe(true);
  });

  test("lets no other request's statement into a transaction that awaits only the history", async () => {
    const { history, insert, rows } = app();
    await history.store({ id: 0 }, { type });
    const failing = () =>
      history.transaction(async () => {
        for (const n of upTo(5)) await history.store({ id: 0, n }, { type });
        throw new Error("undone");
      });
    async function otherRequests() {
      for (const id of upTo(20)) {
        await (id % 2 ? setImmediate() : history.of(type, 0).newest());
        insert(id);
      }
    }
    await Promise.allSettled([otherRequests(), ...upTo(10).map(failing)]);
    expect(rows()).toEqual(upTo(20));
  });

  test("commits and rolls back with Kysely's transactions, among plain writes", async () => {
    const { database, history, joined, rows } = app();
    const db = new Kysely({ dialect: new SqliteDialect({ database }) });
    const save = (id) =>
      db.transaction().execute(async (trx) => {
        const row = await trx.insertInto("posts").values({ id }).returningAll().executeTakeFirst();
        await sleep(1);
        await joined.store(row, { type });
        if (id % 2 === 0) throw new Error("undone");
      });
    await Promise.allSettled(
      upTo(6).flatMap((id) => [save(id), history.store({ id }, { type: "Plain" })]),
    );
    const { revisions } = await find(history, { type });
    expect(revisions.map(({ data }) => data.id).sort()).toEqual([1, 3, 5]);
    expect(rows()).toEqual([1, 3, 5]);
    expect(await verify(history)).toMatchObject({ ok: true, checked: 9 });
  });

  describe("after a plain BEGIN, while another connection changes the record", () => {
    async function overlap() {
      const url = sqliteUrl();
      const rival = historyWith({ url });
      await rival.store({ id: 1, title: "A" }, { type });
      const own = app(url);
      own.database.exec("BEGIN");
      return { rival, ...own };
    }

    test("a save of the old value waits for it, and is recorded", async () => {
      const { rival, joined } = await overlap();
      const { save } = await rival.transaction(async () => {
        await rival.store({ id: 1, title: "B" }, { type });
        const save = joined.store({ id: 1, title: "A" }, { type });
        await sleep(20);
        return { save };
      });
      expect(await save).toMatchObject({ changed: true, revision: { number: 3 } });
    });

    test("a transaction that has already read gets CONFLICT", async () => {
      const { rival, joined, rows } = await overlap();
      rows();
      await rival.store({ id: 1, title: "B" }, { type });
      await expect(joined.store({ id: 1, title: "A" }, { type })).rejects.toMatchObject(
        failure("CONFLICT", "BEGIN IMMEDIATE"),
      );
    });
  });
});
