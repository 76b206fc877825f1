import { MongoClient } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { createHistory, verify } from "revtrail";
import { mongodbStorage } from "revtrail/mongodb";
import { postgresStorage } from "revtrail/postgres";
import { sqliteStorage } from "revtrail/sqlite";
import { describe, expect, onTestFinished, test } from "vitest";
import { signal, upTo } from "./support/run.js";
import { servers } from "./support/servers.js";
import { freshNamespace, historyOn, setups } from "./support/setups.js";
import { openDatabase, sqliteUrl } from "./support/sqlite.js";
import { byTier } from "./support/tiers.js";

// Each gives an app with a pool of five, a table of its own, and its own way to open a transaction.

async function postgresApp(url) {
  const pool = new pg.Pool({ connectionString: url, max: 5 });
  onTestFinished(() => pool.end());
  const table = freshNamespace();
  await pool.query(`CREATE TABLE ${table} (n int)`);
  return {
    history: createHistory({ storage: postgresStorage({ pool, namespace: freshNamespace() }) }),
    insert: ({ client }, n) => client.query(`INSERT INTO ${table} VALUES ($1)`, [n]),
    rows: async () =>
      (await pool.query(`SELECT n FROM ${table} ORDER BY n`)).rows.map(({ n }) => n),
    async transaction(work) {
      const client = await pool.connect();
      try {
        await client.query("BEGIN");
        await work({ client });
        await client.query("COMMIT");
      } catch (error) {
        await client.query("ROLLBACK");
        throw error;
      } finally {
        client.release();
      }
    },
  };
}

async function mongodbApp(url) {
  const client = new MongoClient(url, { maxPoolSize: 5 });
  onTestFinished(() => client.close());
  const collection = await client.db().createCollection(freshNamespace());
  return {
    history: createHistory({
      storage: mongodbStorage({ db: client.db(), namespace: freshNamespace() }),
    }),
    insert: ({ session }, n) => collection.insertOne({ n }, { session }),
    rows: () =>
      collection
        .find()
        .sort({ n: 1 })
        .map(({ n }) => n)
        .toArray(),
    transaction: (work) =>
      client.withSession((session) => session.withTransaction(() => work({ session }))),
  };
}

/** It has one connection, so it runs its own transactions one at a time, as Kysely does. */
async function sqliteApp() {
  const database = openDatabase(sqliteUrl());
  onTestFinished(() => database.close());
  database.exec("PRAGMA journal_mode = WAL; CREATE TABLE numbers (n int)");
  async function transaction(work) {
    while (database.inTransaction) await sleep(1);
    database.exec("BEGIN");
    try {
      await work({ database });
      database.exec("COMMIT");
    } catch (error) {
      database.exec("ROLLBACK");
      throw error;
    }
  }
  return {
    history: createHistory({ storage: sqliteStorage({ database }) }),
    insert: (handles, n) => handles.database.prepare("INSERT INTO numbers VALUES (?)").run(n),
    rows: async () => database.prepare("SELECT n FROM numbers ORDER BY n").pluck().all(),
    transaction,
  };
}

const apps = [
  { name: "postgres", url: servers.postgres, open: postgresApp },
  { name: "pgbouncer", url: servers.pgbouncer, open: postgresApp },
  { name: "mongodb", url: servers.mongodbReplicaSet, open: mongodbApp },
  // In `npm test`, the adapter's own tests cover its transactions.
  ...byTier({
    narrow: [],
    full: [{ name: "sqlite", url: servers.sqlite && sqliteUrl(), open: sqliteApp }],
  }),
].filter(({ url }) => url);

const ways = {
  "history.transaction": ({ history }, work) => history.transaction(work),
  "the app's own transaction": ({ history, transaction }, work) =>
    transaction((storageOptions) => history.run({ storageOptions }, () => work(storageOptions))),
};

const type = "Post";
const failAndRollBack = "INSERT OR ROLLBACK INTO numbers (rowid) VALUES (1), (1)";
const concurrent = byTier({ narrow: 12, full: 50 });
const numbersOf = async (history, id) =>
  (await history.of(type, id).list({ order: "oldest" })).map(({ number }) => number);

describe.each(apps)("$name", ({ name, url, open }) => {
  /** There, a transaction holds up every write. */
  const hasOneWriter = name === "sqlite";

  describe.each(Object.entries(ways))("%s", (_, within) => {
    test("commits the app's rows with their revisions", async () => {
      const app = await open(url);
      await within(app, async (handles) => {
        await app.insert(handles, 1);
        await app.history.storeMany(
          upTo(600).map((n) => ({ id: n % 300, n })),
          { type },
        );
      });
      expect(await app.rows()).toEqual([1]);
      expect(await verify(app.history)).toMatchObject({ ok: true, checked: 600 });
    });

    test("leaves nothing when rolled back, and the next number follows the committed one", async () => {
      const app = await open(url);
      const { history } = app;
      await history.store({ id: 1, n: 0 }, { type });
      const failure = new Error("out of stock");
      const outcome = within(app, async (handles) => {
        await app.insert(handles, 1);
        await history.store({ id: 1, n: 1 }, { type });
        await history.store({ id: 1, n: 2 }, { type });
        expect(await numbersOf(history, 1)).toEqual([1, 2, 3]);
        throw failure;
      });
      await expect(outcome).rejects.toBe(failure);
      expect(await app.rows()).toEqual([]);
      expect((await history.store({ id: 1, n: 3 }, { type })).revision.number).toBe(2);
    });

    test("leaves the history usable when its very first use is rolled back", async () => {
      const app = await open(url);
      const failing = async () => {
        await app.history.store({ id: 1 }, { type });
        throw new Error("undone");
      };
      const outcomes = await Promise.allSettled(upTo(6).map(() => within(app, failing)));
      expect(outcomes.map(({ reason }) => reason.message)).toEqual(Array(6).fill("undone"));
      expect((await app.history.store({ id: 1 }, { type })).revision.number).toBe(1);
    });

    test(`finishes ${concurrent} at once on a pool of five, among plain writes to the same records`, async () => {
      const app = await open(url);
      const { history } = app;
      await Promise.all(
        upTo(concurrent).flatMap((n) => [
          within(app, async (handles) => {
            await app.insert(handles, n);
            await history.store({ id: n % 4, inside: n }, { type });
            await history.store({ id: n % 4, again: n }, { type });
          }),
          history.store({ id: n % 4, outside: n }, { type }),
        ]),
      );
      expect(await app.rows()).toEqual(upTo(concurrent));
      expect(await verify(history)).toEqual({ ok: true, checked: 3 * concurrent, problems: [] });
    });

    test.skipIf(hasOneWriter)(
      "can wait for a write that shares a batch with one which it holds up",
      async () => {
        const app = await open(url);
        const { history } = app;
        await history.store({ id: "warm" }, { type });
        const [holding, freed] = [signal(), signal()];
        const transaction = within(app, async () => {
          await history.store({ id: "held", n: 1 }, { type });
          holding.fire();
          await freed.fired;
          await history.store({ id: "held", n: 2 }, { type });
        });
        await holding.fired;
        const [held, free] = ["held", "free"].map((id) => history.store({ id, n: 3 }, { type }));
        expect((await free).changed).toBe(true);
        freed.fire();
        await transaction;
        expect((await held).revision.number).toBe(3);
      },
    );
  });

  test("a call that outlives its transaction fails", async () => {
    const { history } = await open(url);
    const over = signal();
    let late, kept;
    await history.transaction((handles) => {
      kept = handles;
      late = over.fired.then(() => history.store({ id: 1 }, { type }));
    });
    over.fire();
    await expect(late).rejects.toMatchObject({ code: "STORAGE" });
    await expect(
      history.using({ storageOptions: kept }).store({ id: 1 }, { type }),
    ).rejects.toMatchObject({ code: "STORAGE" });
    expect(await numbersOf(history, 1)).toEqual([]);
  });

  test("history.transaction joins one that the app has open", async () => {
    const { history, transaction } = await open(url);
    const outcome = transaction(async (storageOptions) => {
      const joined = history.using({ storageOptions });
      await joined.transaction(() => joined.store({ id: 1 }, { type }));
      throw new Error("undone");
    });
    await expect(outcome).rejects.toThrow("undone");
    expect(await numbersOf(history, 1)).toEqual([]);
  });

  test("a failed statement that the app swallows does not pass for a commit", async () => {
    const app = await open(url);
    const outcome = app.history.transaction(async ({ client, session, database }) => {
      await app.history.store({ id: 1 }, { type });
      if (client) await client.query("SELECT 1 / 0").catch(() => {});
      else if (database) expect(() => database.exec(failAndRollBack)).toThrow("UNIQUE");
      else await session.abortTransaction();
    });
    await expect(outcome).rejects.toMatchObject({ code: "STORAGE" });
    expect(await numbersOf(app.history, 1)).toEqual([]);
  });

  test("a plain write outwaits a transaction that stays open for longer than the timeout", async () => {
    const history = createHistory({ storage: url, namespace: freshNamespace(), timeout: 2000 });
    onTestFinished(() => history.close());
    const holding = signal();
    const transaction = history.transaction(async () => {
      await history.store({ id: 1, n: 1 }, { type });
      holding.fire();
      await sleep(2500);
    });
    await holding.fired;
    expect((await history.store({ id: 1, n: 2 }, { type })).revision.number).toBe(2);
    await transaction;
  });

  test("misspelt storage options are refused, not taken for none", async () => {
    const { history } = await open(url);
    const view = history.using({ storageOptions: { transaction: {} } });
    await expect(view.store({ id: 1 }, { type })).rejects.toMatchObject({ code: "INVALID_CONFIG" });
  });
});

test.each(setups("memory", "redis", "mongodb, standalone"))(
  "$name says that it has no transactions before any work is done",
  async (setup) => {
    let ran = false;
    await expect(historyOn(setup).transaction(() => (ran = true))).rejects.toMatchObject({
      code: "UNSUPPORTED",
    });
    expect(ran).toBe(false);
  },
);
