import pg from "pg";
import { createHistory } from "revtrail";
import { postgresSchema, postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";

const type = "Post";

function poolOf() {
  const pool = new pg.Pool({ connectionString: servers.postgres });
  onTestFinished(() => pool.end());
  return pool;
}

/** Stores a record in a transaction that stays open, and returns its client and its locks. */
async function holdLocks(pool, options, ids = [1], beginSql = "BEGIN") {
  const client = await pool.connect();
  onTestFinished(() => client.release(true));
  await client.query(beginSql);
  const history = createHistory({ storage: postgresStorage({ pool, ...options }) });
  const records = ids.map((id) => ({ id }));
  await history.using({ storageOptions: { client } }).storeMany(records, { type });
  return client;
}

async function locksOf(client) {
  const { rows } = await client.query(`SELECT classid || ':' || objid AS key FROM pg_locks
    WHERE locktype = 'advisory' AND pid = pg_backend_pid()`);
  return rows.map(({ key }) => key);
}

describe.skipIf(!servers.postgres)("record locks", () => {
  test("need only SELECT and INSERT on an append-only table, and end with the transaction", async () => {
    const pool = poolOf();
    const options = { namespace: freshNamespace(), appendOnly: true };
    const role = freshNamespace();
    await pool.query(`${postgresSchema(options)}
      CREATE ROLE ${role}; GRANT SELECT, INSERT ON ${options.namespace} TO ${role}`);
    const client = await holdLocks(pool, options, upTo(40), `BEGIN; SET LOCAL ROLE ${role}`);
    expect(await locksOf(client)).toHaveLength(40);
    await client.query("COMMIT");
    expect(await locksOf(client)).toEqual([]);
  });

  test("are the same however the table is named, and differ between tables", async () => {
    const pool = poolOf();
    const [namespace, schema] = [freshNamespace(), freshNamespace()];
    await pool.query(postgresSchema({ namespace }) + postgresSchema({ namespace, schema }));
    async function lockWith(options) {
      const client = await holdLocks(pool, { namespace, ...options });
      const locks = await locksOf(client);
      await client.query("ROLLBACK");
      expect(locks).toHaveLength(1);
      return locks;
    }
    const plain = await lockWith({});
    expect(await lockWith({ schema: "public" })).toEqual(plain);
    expect(await lockWith({ schema })).not.toEqual(plain);
  });

  test("are taken on first use, when the table was made after the transaction began", async () => {
    const client = await holdLocks(poolOf(), { namespace: freshNamespace() });
    expect(await locksOf(client)).toHaveLength(1);
  });

  test("let transactions store the same records in opposite orders", async () => {
    const storage = postgresStorage({ pool: poolOf(), namespace: freshNamespace() });
    const history = createHistory({ storage });
    await Promise.all(
      upTo(6).map((writer) => {
        const records = upTo(20).map((id) => ({ id, writer }));
        if (writer % 2 === 0) records.reverse();
        return history.transaction(() => history.storeMany(records, { type }));
      }),
    );
    expect(await history.of(type, 7).list()).toHaveLength(6);
  });
});
