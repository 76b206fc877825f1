import { startPostgres } from "@revtrail/test-servers";
import pg from "pg";
import { createHistory } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { signal, upTo } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";
import { watchWarnings } from "../../../tests/support/warnings.js";

const type = "Post";

/** On a server of its own, because these tests fill half of its lock table. */
async function open() {
  const server = await startPostgres();
  onTestFinished(() => server.stop());
  const history = createHistory({ storage: server.url });
  onTestFinished(() => history.close());
  const observer = new pg.Client(server.url);
  await observer.connect();
  onTestFinished(() => observer.end());
  const numberFrom = async (sql) => Number((await observer.query(sql)).rows[0].n);
  return {
    history,
    capacity: await numberFrom(`SELECT current_setting('max_locks_per_transaction')::int
      * current_setting('max_connections')::int AS n`),
    countLocks: () => numberFrom("SELECT count(*) AS n FROM pg_locks WHERE locktype = 'advisory'"),
    countRevisions: () => numberFrom("SELECT count(*) AS n FROM revisions"),
  };
}

const recordsOf = (prefix, count) => upTo(count).map((n) => ({ id: `${prefix}:${n}` }));

describe.skipIf(!canStart.postgres)("the server's lock table", () => {
  test("stays half empty while one transaction stores 50,000 records, with one warning", async () => {
    const warnings = watchWarnings();
    const { history, capacity, countLocks, countRevisions } = await open();
    await history.transaction(async () => {
      await history.storeMany(recordsOf("bulk", 50_000), { type });
      expect(await countLocks()).toBeGreaterThan(capacity / 4);
      expect(await countLocks()).toBeLessThan(capacity / 2);
    });
    expect(await countRevisions()).toBe(50_000);
    expect(warnings.map(({ code }) => code)).toEqual(["REVTRAIL_TOO_MANY_LOCKS"]);

    // The next transaction gets the same connection, and locks again.
    await history.transaction(async () => {
      await history.storeMany(recordsOf("next", 100), { type });
      expect(await countLocks()).toBe(100);
    });
  });

  test("has room for ten bulk transactions that are open at once", async () => {
    watchWarnings();
    const { history, capacity, countLocks, countRevisions } = await open();
    const written = upTo(10).map(() => signal());
    const locksAtPeak = Promise.all(written.map(({ fired }) => fired)).then(countLocks);
    await Promise.all(
      written.map(({ fire }, index) =>
        history.transaction(async () => {
          await history.storeMany(recordsOf(index, 2000), { type }).finally(fire);
          await locksAtPeak;
        }),
      ),
    );
    expect(await locksAtPeak).toBeLessThan(capacity);
    expect(await countRevisions()).toBe(20_000);
  });

  test("is also spared by a transaction that goes on to store records one by one", async () => {
    watchWarnings();
    const { history, capacity, countLocks } = await open();
    await history.transaction(async () => {
      await history.storeMany(recordsOf("bulk", capacity / 2 - 200), { type });
      for (const record of recordsOf("single", 400)) {
        await history.store(record, { type });
      }
      expect(await countLocks()).toBeGreaterThan(capacity / 4);
      expect(await countLocks()).toBeLessThan(capacity / 2 + 32);
    });
  });
});
