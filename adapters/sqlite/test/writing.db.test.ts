import { setImmediate } from "node:timers/promises";
import { prune, verify } from "revtrail";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { sqliteUrl } from "../../../tests/support/sqlite.js";
import { bytesOnDisk, connectTo, historyWith, numbersOf, type } from "./support.js";

describe.skipIf(!servers.sqlite)("writing", () => {
  test("writes that arrive together share a commit", async () => {
    const statements = [];
    const history = historyWith({
      database: connectTo("sqlite::memory:", { verbose: (sql) => statements.push(sql) }),
    });
    await history.store({ id: 0 }, { type });
    statements.length = 0;
    await Promise.all(upTo(64).map((id) => history.store({ id }, { type })));
    expect(statements.filter((sql) => sql === "COMMIT")).toHaveLength(1);
    expect(await verify(history)).toMatchObject({ ok: true, checked: 65 });
  });

  test.each([
    ["ABORT", ["fulfilled", "rejected", "fulfilled"], 3],
    ["ROLLBACK", ["rejected", "rejected", "rejected"], 1],
  ])("each write is told the truth when one ends in %s", async (action, statuses, stored) => {
    const url = sqliteUrl();
    const history = historyWith({ url });
    await history.store({ id: 0 }, { type });
    connectTo(url).exec(`CREATE TRIGGER veto BEFORE INSERT ON revisions WHEN new.id = '2'
      BEGIN SELECT RAISE(${action}, 'vetoed'); END`);
    const outcomes = await Promise.allSettled(upTo(3).map((id) => history.store({ id }, { type })));
    expect(outcomes.map(({ status }) => status)).toEqual(statuses);
    expect(outcomes[1].reason.message).toContain("vetoed");
    expect(await verify(history)).toMatchObject({ ok: true, checked: stored });
  });

  test("a full disk fails the write, and the history carries on once there is room", async () => {
    const database = connectTo();
    const history = historyWith({ database });
    await history.store({ id: 1 }, { type });
    database.pragma("max_page_count = 1");
    const store = () => history.store({ id: 1, body: "a".repeat(100_000) }, { type });
    await expect(store()).rejects.toMatchObject({
      code: "STORAGE",
      cause: { code: "SQLITE_FULL" },
    });
    database.pragma("max_page_count = 1000");
    await store();
    expect(await numbersOf(history, 1)).toEqual([1, 2]);
  });

  test.each([
    ["writes", (history, n) => history.store({ id: 1, n }, { type })],
    ["reads", (history) => history.of(type, 1).newest()],
  ])("a loop of %s lets the event loop turn", async (_, call) => {
    const history = historyWith({ url: sqliteUrl() });
    await call(history, 0);
    let hasTurned = false;
    void setImmediate().then(() => (hasTurned = true));
    for (const n of upTo(2)) await call(history, n);
    expect(hasTurned).toBe(true);
  });
});

describe.skipIf(!servers.sqlite)("erased data leaves the disk", () => {
  const erase = (history) => history.of(type, "SECRET-id").erase();
  const callerOwned = (journal) => (url) => ({
    database: connectTo(url).exec(`PRAGMA journal_mode = ${journal}`),
  });

  test.each([
    ["with a URL", (url) => ({ url }), erase],
    ["with `indexData`", (url) => ({ url, indexData: true }), erase],
    [
      "in a transaction",
      (url) => ({ url }),
      (history) => history.transaction(() => erase(history)),
    ],
    ["of a caller-owned database in WAL mode", callerOwned("WAL"), erase],
    ["of a caller-owned database with a journal", callerOwned("DELETE"), erase],
  ])("%s, while the history stays open", async (_, optionsFor, remove) => {
    const url = sqliteUrl();
    const history = historyWith(optionsFor(url));
    for (const n of upTo(4)) {
      const secret = { id: "SECRET-id", "SECRET-field": n, body: "SECRET ".repeat(10 ** n / 10) };
      await Promise.all([
        history.store(secret, { type, actor: "SECRET-actor" }),
        history.store({ id: "kept", body: `KEPT ${n}` }, { type }),
      ]);
    }
    await prune(history, { type, id: "SECRET-id", keep: 3 });
    expect(await remove(history)).toBe(3);

    const bytes = bytesOnDisk(url);
    expect([bytes.includes("SECRET"), bytes.includes("KEPT 4")]).toEqual([false, true]);
  });
});
