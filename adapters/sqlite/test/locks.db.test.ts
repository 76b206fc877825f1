import { setTimeout as sleep } from "node:timers/promises";
import { createHistory, verify } from "revtrail";
import { sqliteStorage } from "revtrail/sqlite";
import { describe, expect, onTestFinished, test } from "vitest";
import { signal } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { sqliteUrl } from "../../../tests/support/sqlite.js";
import { connectTo, historyWith, numbersOf, type } from "./support.js";

const failure = (text) => ({ code: "STORAGE", message: expect.stringContaining(text) });

// If a wait blocked the event loop, the holder in these tests could never let go.

describe.skipIf(!servers.sqlite)("while another connection holds the lock", () => {
  test.each([
    ["a URL", (url) => ({ url })],
    ["a caller-owned database", (url) => ({ database: connectTo(url, { timeout: 600_000 }) })],
  ])("a history on %s reads at once, and writes when it is free", async (_, optionsFor) => {
    const url = sqliteUrl();
    await historyWith({ url }).store({ id: 1 }, { type });
    const history = historyWith({ ...optionsFor(url), timeout: 600_000 });
    const holder = connectTo(url).exec("BEGIN IMMEDIATE; DELETE FROM revisions");

    const write = history.store({ id: 1, n: 2 }, { type });
    await sleep(20);
    expect(await numbersOf(history, 1)).toEqual([1]);
    holder.exec("ROLLBACK");
    expect((await write).revision.number).toBe(2);
  });

  test("writes and transactions fail after `timeout`, and none of them is stored later", async () => {
    const url = sqliteUrl();
    const history = historyWith({ url, timeout: 30 });
    await history.store({ id: 1 }, { type });
    const holder = connectTo(url).exec("BEGIN IMMEDIATE");
    const store = (id) => history.store({ id }, { type });
    const outcomes = await Promise.allSettled([store(2), history.transaction(() => store(3))]);
    for (const { reason } of outcomes) expect(reason).toMatchObject(failure("stayed locked"));

    holder.exec("ROLLBACK");
    await store(4);
    expect(await verify(history)).toMatchObject({ ok: true, checked: 2 });
  });

  test("a write outwaits `timeout` for as long as the holder keeps committing", async () => {
    const url = sqliteUrl();
    const history = historyWith({ url, timeout: 30 });
    await history.store({ id: 1 }, { type });
    const holder = connectTo(url).exec("CREATE TABLE counter (n); BEGIN IMMEDIATE");
    const write = history.store({ id: 2 }, { type });
    for (let n = 0; n < 30; n++) {
      holder.exec("INSERT INTO counter VALUES (1); COMMIT; BEGIN IMMEDIATE");
      await sleep(3);
    }
    holder.exec("COMMIT");
    expect((await write).changed).toBe(true);
  });
});

describe.skipIf(!servers.sqlite)("a transaction", () => {
  test("does not hold up reads outside it, and they do not see its writes", async () => {
    const history = historyWith({ url: sqliteUrl() });
    await history.transaction(async () => {
      await history.store({ id: 1 }, { type });
      expect(await numbersOf(history.using({ storageOptions: {} }), 1)).toEqual([]);
    });
  });

  test.each([
    ["a write", (other) => other.store({ id: 2 }, { type })],
    ["a transaction", (other) => other.transaction(() => {})],
  ])("that awaits %s outside itself fails, and does not hang", async (_, call) => {
    const storage = sqliteStorage({ url: sqliteUrl(), timeout: 30 });
    onTestFinished(() => storage.close());
    const [history, other] = [createHistory({ storage }), createHistory({ storage })];
    await expect(history.transaction(() => call(other))).rejects.toMatchObject(
      failure("without joining it"),
    );
    await history.store({ id: 1 }, { type });
    expect(await verify(history)).toMatchObject({ ok: true, checked: 1 });
  });

  test("does not take in a call that names its connection, but comes from elsewhere", async () => {
    const history = historyWith({ url: sqliteUrl() });
    const { copy, view } = await history.transaction(({ database }) => ({
      copy: { database },
      view: history.using({ storageOptions: { database } }),
    }));
    const [isOpen, mayEnd] = [signal(), signal()];
    const second = history.transaction(() => (isOpen.fire(), mayEnd.fired));
    await isOpen.fired;
    for (const stale of [view, history.using({ storageOptions: copy })]) {
      await expect(stale.store({ id: 1 }, { type })).rejects.toMatchObject(failure("not open"));
    }
    mayEnd.fire();
    await second;
    expect(await numbersOf(history, 1)).toEqual([]);
  });

  test("is joined by options that its work has made from `database`", async () => {
    const history = historyWith({ url: sqliteUrl() });
    const outcome = history.transaction(async ({ database }) => {
      await history.using({ storageOptions: { database } }).store({ id: 1 }, { type });
      throw new Error(`undone ${await numbersOf(history, 1)}`);
    });
    await expect(outcome).rejects.toThrow("undone 1");
    expect(await numbersOf(history, 1)).toEqual([]);
  });

  test("whose COMMIT fails is rolled back, and says so", async () => {
    const history = historyWith({ url: sqliteUrl() });
    const outcome = history.transaction(async ({ database }) => {
      database.exec(`CREATE TABLE posts (id PRIMARY KEY, parent REFERENCES posts DEFERRABLE INITIALLY DEFERRED);
        INSERT INTO posts VALUES (1, 2)`);
      await history.store({ id: 1 }, { type });
    });
    await expect(outcome).rejects.toMatchObject(failure("FOREIGN KEY"));
    expect((await history.store({ id: 1 }, { type })).revision.number).toBe(1);
  });
});
