import pg from "pg";
import { find, verify } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { postgresStorage } from "revtrail/postgres";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { hasNative, requireDriver } from "./drivers/install.js";
import { countOf, open, poolOf, sessionOf, type } from "./support.js";

const { PGlite } = requireDriver("@electric-sql/pglite");
const NativePool = hasNative && requireDriver("pg").native.Pool;
const connectionString = servers.postgres;

/** Offers the least that the exported types allow, and `release`. */
function plainPoolFor(pool) {
  return {
    idleCount: 0,
    async connect() {
      const client = await pool.connect();
      return {
        async query(text, values) {
          return { rows: (await client.query({ text, values, queryMode: "extended" })).rows };
        },
        release: (discard) => client.release(discard),
      };
    },
  };
}

function conforms(
  pool,
  { guarantees = ["cid", "resends", "locks", "parents"], ...overrides } = {},
) {
  const create = async () => ({
    ...postgresStorage({ pool, namespace: freshNamespace(), batch: true }),
    ...overrides,
  });
  for (const { name, run } of conformanceTests({ create, guarantees })) test(name, run);
}

describe
  .runIf(connectionString)
  .each([
    { name: "binary: true", config: { binary: true } },
    { name: "a pool with only the exported methods", wrap: plainPoolFor },
    ...(hasNative ? [{ name: "pg-native", Pool: NativePool }] : []),
  ])("$name", ({ Pool = pg.Pool, config, wrap = (pool) => pool }) => {
  const pool = new Pool({ connectionString, ...config });
  afterAll(() => pool.end());
  conforms(wrap(pool));

  test("a transaction in which a statement has failed does not seem to commit", async () => {
    const { history, store, trail } = open({ pool: wrap(pool) });
    const committing = history.transaction(async ({ client }) => {
      await store(1);
      await client.query("SELECT 1 / 0").catch(() => {});
    });
    await expect(committing).rejects.toThrow("rolled the transaction back");
    expect(await trail()).toEqual([]);
  });
});

test.runIf(connectionString && hasNative)(
  "pg-native's statement is cancelled at its time-out",
  async () => {
    const { namespace, store, trail } = open({ pool: poolOf({}, NativePool), timeout: 1000 });
    await store(1);
    const migration = await sessionOf(`BEGIN; LOCK TABLE ${namespace}`);
    await expect(store(2)).rejects.toThrow("no answer");
    const waiters = `pg_locks WHERE NOT granted AND relation = '${namespace}'::regclass`;
    await vi.waitUntil(async () => (await countOf(migration, waiters)) === 0, 30_000);
    await migration.query("COMMIT");
    expect(await trail()).toEqual([1]);
  },
);

describe("PGlite", () => {
  const db = new PGlite();
  const pool = { connect: async () => db, idleCount: 1 };
  beforeAll(() => db.waitReady);
  afterAll(() => db.close());

  // The rules on transactions need a second session.
  conforms(pool, { guarantees: ["cid", "resends", "parents"], transaction: undefined });

  test("keeps other calls out of a transaction, although it has one session", async () => {
    const { history, store } = open({ pool });
    const failing = (id) =>
      history.transaction(() => store(1, id).then(() => Promise.reject(new Error("undo"))));
    await Promise.allSettled(upTo(20).map((id) => (id % 2 ? failing(id) : store(1, id))));
    const ids = (await find(history)).revisions.map(({ data }) => data.id);
    expect(ids.sort((a, b) => a - b)).toEqual(upTo(10).map((n) => 2 * n));
  });

  test("joins its own kind of transaction, also on first use", async () => {
    const { history, joining, trail } = open({ pool });
    await db.transaction(async (client) => {
      await joining(client).store({ id: 1, n: "undone" }, { type });
      await client.rollback();
    });
    await db.transaction((client) => joining(client).store({ id: 1, n: "kept" }, { type }));
    expect(await trail()).toEqual(["kept"]);
    expect(await verify(history)).toMatchObject({ ok: true, checked: 1 });
  });
});
