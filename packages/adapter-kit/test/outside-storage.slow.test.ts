import { inspect } from "node:util";
import { createHistory } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { outsideStorage, STORE } from "./outside-storage.js";

const KEY = { type: "Post", id: "1" };

const create = (options = {}) =>
  outsideStorage({ url: servers.postgres, namespace: freshNamespace(), ...options });

/** A storage that holds this many revisions of one record. */
async function filled(count, options = {}) {
  const storage = create(options);
  onTestFinished(() => storage.close());
  const records = upTo(count).map((n) => ({ n }));
  await createHistory({ storage }).storeMany(records, KEY);
  storage.statements.length = 0;
  return storage;
}

async function begin({ pool }, level = "READ COMMITTED") {
  const client = await pool.connect();
  onTestFinished(() => client.release(true));
  await client.query(`BEGIN ISOLATION LEVEL ${level}`);
  return client;
}

describe.skipIf(!servers.postgres)("an adapter made of the public contract and the kit", () => {
  describe("passes the suite", () => {
    for (const { name, run } of conformanceTests({ create: () => create() })) test(name, run);
  });

  test("sends the reads of one turn as one statement", async () => {
    const storage = await filled(3);
    const found = await Promise.all([3, 9, 1].map((number) => storage.get(KEY, number)));
    expect(found.map((revision) => revision?.number)).toEqual([3, undefined, 1]);
    expect(storage.statements).toHaveLength(1);
  });

  test("scans in pages that grow", async () => {
    const storage = await filled(12);
    const statementsSoFar = [];
    for await (const { number } of storage.scan({ order: "oldest", expected: 2 })) {
      statementsSoFar[number - 1] = storage.statements.length;
    }
    expect(statementsSoFar).toEqual([1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3]);
  });

  test("fails a call that gets no answer", async () => {
    const storage = await filled(1, { timeout: 2000 });
    const migration = await begin(storage);
    await migration.query("LOCK TABLE revisions");
    await expect(storage.get(KEY, 1)).rejects.toMatchObject({
      code: "STORAGE",
      cause: { code: "ETIMEDOUT" },
    });
  });

  test("masks the password in an error from the server", async () => {
    const url = new URL(servers.postgres);
    url.password ||= "s3cret";
    const storage = await filled(1, { url: url.href });
    await storage.pool.query(`
      CREATE FUNCTION leak() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'no login with ${url.password}'; END $$;
      CREATE TRIGGER leak BEFORE INSERT ON revisions EXECUTE FUNCTION leak()`);
    const error = await storage.store({ ...KEY, number: 2 }).catch((error) => error);
    expect(error.message).toBe("Outside failed: no login with ***");
    expect(inspect(error)).not.toContain(`with ${url.password}`);
  });
});

describe.skipIf(!servers.postgres)("a number is used and pruned while a write waits for it", () => {
  /** Returns the count of rows that the slow write inserted, or its SQLSTATE. */
  async function race(sql, level) {
    const storage = await filled(1);
    const fast = await begin(storage);
    const slow = await begin(storage, level);
    const store = (client, number) => client.query(sql, [KEY.type, KEY.id, number, "{}"]);
    const blockers = `SELECT unnest(pg_blocking_pids(${slow.processID}))`;

    await store(fast, 2);
    const slowWrite = store(slow, 2).then(
      ({ rowCount }) => rowCount,
      ({ code }) => code,
    );
    await vi.waitUntil(async () => (await storage.pool.query(blockers)).rowCount > 0, 30_000);
    await store(fast, 3);
    await fast.query("DELETE FROM revisions WHERE number < 3; COMMIT");
    return slowWrite;
  }

  test("the guide's statement refuses the write", async () => {
    expect(await race(STORE, "READ COMMITTED")).toBe(0);
  });

  test.each(["REPEATABLE READ", "SERIALIZABLE"])("under %s it fails", async (level) => {
    expect(await race(STORE, level)).toBe("40001");
  });

  test("NOT EXISTS takes the number again, as the guide warns", async () => {
    const sql = `INSERT INTO revisions SELECT $1, $2, $3, $4
      WHERE NOT EXISTS (SELECT FROM revisions WHERE type = $1 AND id = $2 AND number >= $3)
      ON CONFLICT DO NOTHING`;
    expect(await race(sql, "READ COMMITTED")).toBe(1);
  });
});
