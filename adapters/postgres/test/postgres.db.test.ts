import pg from "pg";
import { createHistory, find, prune, verify } from "revtrail";
import { postgresSchema, postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";

const type = "Post";

function poolOf(config = {}) {
  const pool = new pg.Pool({ connectionString: servers.postgres, ...config });
  onTestFinished(() => pool.end());
  return pool;
}

async function clientOf(pool) {
  const client = await pool.connect();
  onTestFinished(() => client.release(true));
  return client;
}

function app(options = {}, pool = poolOf()) {
  const { namespace = freshNamespace() } = options;
  const storage = postgresStorage({ pool, ...options, namespace });
  const history = createHistory({ storage });
  return {
    pool,
    namespace,
    storage,
    history,
    store: (n, id = 1) => history.store({ id, n }, { type }),
  };
}

describe.skipIf(!servers.postgres)("set-up", () => {
  test("setup: false creates nothing, and works once postgresSchema has been run", async () => {
    const schema = freshNamespace();
    const { pool, namespace, store } = app({ setup: false, schema });
    await expect(store(1)).rejects.toMatchObject({ code: "STORAGE", cause: { code: "42P01" } });
    await pool.query(postgresSchema({ namespace, schema }));
    await pool.query(postgresSchema({ namespace, schema }));
    expect((await store(1)).revision.number).toBe(1);
    expect((await pool.query(`SELECT data->>'n' AS n FROM ${schema}.${namespace}`)).rows).toEqual([
      { n: "1" },
    ]);
  });

  test("a trail goes on after its table has been moved to another schema", async () => {
    const schema = freshNamespace();
    const before = app();
    await before.store(1);
    const { pool, namespace } = before;
    await pool.query(`CREATE SCHEMA ${schema}; ALTER TABLE ${namespace} SET SCHEMA ${schema}`);

    const { history, store } = app({ namespace, schema });
    expect((await store(2)).revision.number).toBe(2);
    expect(await verify(history)).toMatchObject({ ok: true });
  });

  test("a role with only SELECT and INSERT can record and read, also under REPEATABLE READ", async () => {
    const [role, schema, namespace] = upTo(3).map(freshNamespace);
    await poolOf().query(`${postgresSchema({ namespace, schema })} CREATE ROLE ${role};
      GRANT USAGE ON SCHEMA ${schema} TO ${role}; GRANT SELECT, INSERT ON ${schema}.${namespace} TO ${role}`);
    const { history, store } = app({ namespace, schema }, poolOf({ options: `-c role=${role}` }));
    await store(1);
    await history.transaction(async ({ client }) => {
      await client.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      await store(2);
    });
    expect((await find(history)).revisions).toHaveLength(2);
    await expect(history.of(type, 1).erase()).rejects.toMatchObject({
      code: "STORAGE",
      cause: { code: "42501" },
    });
  });

  test.each([undefined, 2])(
    "appendOnly makes the database refuse every change, with %s partitions",
    async (partitions) => {
      const { pool, namespace, store: storeBefore } = app({ partitions });
      await storeBefore(1);
      const { history, store } = app({ namespace, partitions, appendOnly: true });
      await store(2);
      for (const table of partitions
        ? [namespace, `${namespace}$p0`, `${namespace}$p1`]
        : [namespace]) {
        for (const sql of [
          `UPDATE ${table} SET actor = 'x'`,
          `DELETE FROM ${table}`,
          `TRUNCATE ${table}`,
        ]) {
          await expect(pool.query(sql)).rejects.toThrow("append-only");
        }
      }
      await expect(prune(history, { keep: 1 })).rejects.toThrow("append-only");
      expect(await verify(history)).toMatchObject({ ok: true, checked: 2 });
    },
  );

  test("partitions each get whole records", async () => {
    const { pool, namespace, store } = app({ partitions: 4 });
    await Promise.all(upTo(200).map((n) => store(n, n % 50)));
    const { rows } = await pool.query(
      `SELECT count(DISTINCT tableoid)::int AS tables, count(DISTINCT (tableoid, id))::int AS places FROM ${namespace}`,
    );
    expect(rows).toEqual([{ tables: 4, places: 50 }]);
  });

  test.each(["Tenant-7.audit:eu", "x".repeat(48), "select"])(
    "the namespace %s works",
    async (name) => {
      const { store } = app({
        namespace: name,
        schema: freshNamespace(),
        partitions: 2,
        indexData: true,
        appendOnly: true,
      });
      expect((await store(1)).changed).toBe(true);
    },
  );
});

test.each([
  { namespace: 'a"; DROP TABLE b' },
  { schema: "it's" },
  { namespace: "x".repeat(49) },
  { partitions: 1.5 },
  { table: "x" },
])("%j is refused before any SQL is made", (options) => {
  expect(() => postgresSchema(options)).toThrow(
    expect.objectContaining({ code: "INVALID_CONFIG" }),
  );
});

describe.skipIf(!servers.postgres)("beside the app", () => {
  test("the app's type parsers and date style make no difference", async () => {
    const { history } = app(
      {},
      poolOf({ types: { getTypeParser: () => () => "mangled" }, options: "-c datestyle=German" }),
    );
    const { revision } = await history.store({ id: 1, big: 2n ** 70n }, { type, meta: { a: 1 } });
    expect(await history.of(type, 1).list()).toEqual([revision]);
  });

  test("closing leaves a lent pool open", async () => {
    const { pool, history, store } = app();
    await store(1);
    await history.close();
    expect((await pool.query("SELECT 1 AS n")).rows).toEqual([{ n: 1 }]);
  });

  test("one bad row fails alone", async () => {
    const { pool, namespace, store } = app();
    await store(0, 0);
    await pool.query(`ALTER TABLE ${namespace} ADD CHECK (id <> '7')`);
    const outcomes = await Promise.allSettled(upTo(20).map((id) => store(1, id)));
    expect(outcomes.map(({ value, reason }) => value?.changed ?? reason.cause.code)).toEqual(
      upTo(20).map((id) => (id === 7 ? "23514" : true)),
    );
  });

  test("strict mode: the app's row holds on to its first and current revision", async () => {
    const { pool, namespace, history } = app();
    const posts = freshNamespace();
    await pool.query(`${postgresSchema({ namespace })}
      CREATE TABLE ${posts} (
        id text PRIMARY KEY, title text NOT NULL,
        revision_type text NOT NULL DEFAULT 'Post', first_revision bigint NOT NULL, current_revision bigint NOT NULL,
        FOREIGN KEY (revision_type, id, first_revision) REFERENCES ${namespace} (type, id, number),
        FOREIGN KEY (revision_type, id, current_revision) REFERENCES ${namespace} (type, id, number))`);
    const save = (post) =>
      history.transaction(async ({ client }) => {
        const { revision } = await history.store(post, { type });
        await client.query(
          `INSERT INTO ${posts} (id, title, first_revision, current_revision) VALUES ($1, $2, $3, $3)
           ON CONFLICT (id) DO UPDATE SET title = $2, current_revision = $3`,
          [post.id, post.title, revision.number],
        );
      });
    await Promise.all(upTo(8).map((n) => save({ id: "a", title: `Title ${n}` })));

    const { title } = (await history.of(type, "a").newest()).data;
    expect((await pool.query(`SELECT * FROM ${posts}`)).rows).toMatchObject([
      { title, first_revision: "1", current_revision: "8" },
    ]);
    const held = { code: "STORAGE", cause: { code: "23503" } };
    await expect(history.of(type, "a").erase()).rejects.toMatchObject(held);
    await expect(prune(history, { keep: 1 })).rejects.toMatchObject(held);
    await expect(
      pool.query(`INSERT INTO ${posts} VALUES ('b', 'No history', 'Post', 1, 1)`),
    ).rejects.toMatchObject({ code: "23503" });
    expect(await history.of(type, "a").list()).toHaveLength(8);
  });
});

describe.skipIf(!servers.postgres)("races", () => {
  async function begin({ pool, history }, level = "READ COMMITTED") {
    const client = await clientOf(pool);
    const { rows } = await client.query("SELECT pg_backend_pid() AS pid");
    await client.query(`BEGIN ISOLATION LEVEL ${level}; SELECT 1`);
    const view = history.using({ storageOptions: { client } });
    const isWaiting = async () =>
      (await pool.query("SELECT cardinality(pg_blocking_pids($1)) AS n", [rows[0].pid])).rows[0].n >
      0;
    return {
      client,
      view,
      store: (n, id = 1) => view.store({ id, n }, { type }),
      blocked: () => vi.waitUntil(isWaiting, 30_000),
    };
  }

  test("losing one does not poison the app's transaction", async () => {
    const shop = app();
    await shop.store(0);
    const [winner, loser] = [await begin(shop), await begin(shop)];
    await winner.store(1);
    const losing = loser.store(2);
    await loser.blocked();
    await winner.client.query("COMMIT");
    expect((await losing).revision.number).toBe(3);
    expect((await loser.client.query("COMMIT")).command).toBe("COMMIT");
  });

  test("under REPEATABLE READ the loser gets CONFLICT, with the server's code", async () => {
    const shop = app();
    await shop.store(0);
    const loser = await begin(shop, "REPEATABLE READ");
    await shop.store(1);
    await expect(loser.store(2)).rejects.toMatchObject({
      code: "CONFLICT",
      cause: { code: "40001" },
    });
  });

  test("of two transactions that deadlock, one gets CONFLICT and the other goes on", async () => {
    const shop = app();
    await shop.store(0, 0);
    const pair = [await begin(shop), await begin(shop)];
    await Promise.all(pair.map((side, n) => side.store(n, n + 1)));
    const outcomes = await Promise.allSettled(pair.map((side, n) => side.store(n, 2 - n)));
    expect(outcomes.flatMap(({ reason }) => reason ?? [])).toMatchObject([
      { code: "CONFLICT", cause: { code: "40P01" } },
    ]);
  });

  test.each(["fast", "slow"])(
    "a number that is used and pruned while an insert waits for it is not taken again, if the %s writer takes no lock",
    async (unlocked) => {
      const shop = app();
      await shop.store(0);
      // If both took the record's lock, the slow writer would wait for that, and not in its insert.
      const storage = { ...shop.storage, lockRecord: undefined, storeOnParent: undefined };
      const withoutLocks = { ...shop, history: createHistory({ storage }) };
      const fast = await begin(unlocked === "fast" ? withoutLocks : shop);
      const slow = await begin(unlocked === "slow" ? withoutLocks : shop);
      await fast.store(1);
      const late = slow.store(99).catch((error) => error);
      await slow.blocked();
      await fast.store(2);
      await prune(fast.view, { keep: 1 });
      await fast.client.query("COMMIT");
      expect(await late).toMatchObject({ code: "CONFLICT", cause: { code: "40001" } });
    },
  );

  test("nor by a transaction whose snapshot is older than the pruning", async () => {
    const shop = app();
    await shop.store(0);
    const stale = await begin(shop, "REPEATABLE READ");
    for (const n of [1, 2]) await shop.store(n);
    await prune(shop.history, { keep: 1 });
    await expect(stale.store(99)).rejects.toMatchObject({
      code: "CONFLICT",
      cause: { code: "40001" },
    });
  });

  test("plain writes settle among themselves where SERIALIZABLE is the default", async () => {
    const namespace = freshNamespace();
    const shops = upTo(4).map(() =>
      app({ namespace }, poolOf({ options: "-c default_transaction_isolation=serializable" })),
    );
    await Promise.all(upTo(60).map((n) => shops[n % 4].store(n, n % 3)));
    expect(await verify(shops[0].history)).toMatchObject({ ok: true, checked: 60 });
  });
});
