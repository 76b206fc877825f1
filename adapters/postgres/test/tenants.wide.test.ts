import { AsyncLocalStorage } from "node:async_hooks";
import { find, verify } from "revtrail";
import { postgresSchema, postgresStorage } from "revtrail/postgres";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { countOf, open, poolOf, sessionOf, type, watchStatements } from "./support.js";

const currentTenant = new AsyncLocalStorage();

/** A pool that runs `sqlFor(tenant)` at each checkout. */
function tenantPool(sqlFor, config = {}) {
  const pool = poolOf(config);
  const connect = pool.connect.bind(pool);
  pool.connect = async () => {
    const tenant = currentTenant.getStore();
    const client = await connect();
    await client.query(sqlFor(tenant));
    return client;
  };
  return pool;
}

async function createSchemas() {
  const schemas = upTo(2).map(freshNamespace);
  const admin = await sessionOf(schemas.map((schema) => `CREATE SCHEMA ${schema};`).join(""));
  return { schemas, admin };
}

const asEach = (tenants, work) =>
  Promise.all(tenants.map((tenant) => currentTenant.run(tenant, work, tenant)));

describe.runIf(servers.postgres)("on a caller-owned pool", () => {
  test("no call runs as another tenant, under row-level security", async () => {
    const [namespace, role] = upTo(2).map(freshNamespace);
    const admin = await sessionOf(`${postgresSchema({ namespace })}
      ALTER TABLE ${namespace} ADD tenant text DEFAULT current_setting('app.tenant', true), ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON ${namespace} USING (tenant = current_setting('app.tenant'));
      CREATE ROLE ${role}; GRANT SELECT, INSERT ON ${namespace} TO ${role}`);
    const pool = tenantPool((tenant) => `SET app.tenant = ${tenant}`, {
      options: `-c role=${role}`,
    });
    const { history, store } = open({ pool, namespace });
    const numbers = upTo(byTier({ narrow: 10, full: 100 }));
    const everyCall = (work) =>
      Promise.all(numbers.map((n) => asEach(["a", "b"], (tenant) => work(tenant, n))));

    // The first record is too large for a batched read. Each second write queues behind the first.
    const valueOf = (n) => (n === 1 ? "x".repeat(200_000) : n);
    await everyCall((tenant, n) =>
      Promise.all([0, valueOf(n)].map((value) => store(value, tenant + n))),
    );
    expect(await countOf(admin, `${namespace} WHERE tenant = left(id, 1)`)).toBe(
      4 * numbers.length,
    );

    await everyCall(async (tenant, n) => {
      const other = tenant === "a" ? "b" : "a";
      const [own, foreign] = await Promise.all(
        [tenant, other].map((each) => history.of(type, each + n).newest()),
      );
      expect(own.data.n).toBe(valueOf(n));
      expect(foreign).toBeFalsy();
    });
  });

  test("separate calls share a statement only with `batch: true`", async () => {
    async function countInserts(batch) {
      const pool = poolOf();
      const statements = watchStatements(pool);
      const { store } = open({ pool, batch });
      await Promise.all(upTo(20).map((id) => store(1, id)));
      return statements.filter(({ name, text }) => name && text.includes("INSERT")).length;
    }
    expect(await countInserts(undefined)).toBe(20);
    expect(await countInserts(true)).toBeLessThan(20);
    expect(() => postgresStorage({ pool: poolOf(), batch: "false" })).toThrow("true or false");
  });

  test("a burst of calls finishes, and leaves the app room in its pool", async () => {
    const count = byTier({ narrow: 100, full: 20_000 });
    const { pool, history, store } = open();
    let mostWaiting = 0;
    pool.on("acquire", () => (mostWaiting = Math.max(mostWaiting, pool.waitingCount)));
    await Promise.all(upTo(count).map((id) => store(1, id)));
    expect(mostWaiting).toBeLessThan(10);
    expect(await verify(history)).toMatchObject({ ok: true, checked: count });
  }, 600_000);

  test.each(["plain", "in a transaction"])(
    "tenants by `search_path` each get a table, if the first write is %s",
    async (way) => {
      const { schemas, admin } = await createSchemas();
      const pool = tenantPool((tenant) => `SET search_path = ${tenant}, public`);
      const { namespace, history, store, trail } = open({ pool });
      for (const tenant of schemas) {
        const write = () => store(tenant);
        await currentTenant.run(tenant, () =>
          way === "plain" ? write() : history.transaction(write),
        );
      }
      await asEach(schemas, () => store("second"));

      expect(await asEach(schemas, () => trail())).toEqual(schemas.map((each) => [each, "second"]));
      expect(await countOf(admin, "pg_tables WHERE tablename = $1", [namespace])).toBe(2);
    },
  );

  test("tenants by `search_path` may all start at once, and do not wait for each other's records", async () => {
    const { schemas } = await createSchemas();
    const pool = tenantPool((tenant) => `SET search_path = ${tenant}`);
    const { history, store, trail } = open({ pool });
    await asEach(schemas, (tenant) => store(tenant, tenant));
    await currentTenant.run(schemas[0], () =>
      history.transaction(async () => {
        await store("first");
        const outside = { storageOptions: {} };
        await currentTenant.run(schemas[1], () =>
          history.using(outside).transaction(() => store("second")),
        );
      }),
    );
    expect(await asEach(schemas, () => trail())).toEqual([["first"], ["second"]]);
  });
});

describe.runIf(servers.postgres)("under SET LOCAL search_path = tenant, public", () => {
  async function inTransactionOf(tenant, { joining }, work) {
    const client = await sessionOf(`BEGIN; SET LOCAL search_path = ${tenant}, public`);
    return work(joining(client)).finally(() => client.query("COMMIT"));
  }
  const storeIn = (view) => view.store({ id: 1 }, { type });

  test("first use makes each tenant's table in its own schema", async () => {
    const { schemas, admin } = await createSchemas();
    const app = open({ url: servers.postgres });
    for (const tenant of schemas) {
      expect((await inTransactionOf(tenant, app, storeIn)).changed).toBe(true);
      expect(await countOf(admin, `${tenant}.${app.namespace}`)).toBe(1);
    }
    expect(await countOf(admin, "pg_tables WHERE tablename = $1", [app.namespace])).toBe(2);
  });

  test("a table that first use has made in `public` is refused, unless `schema` names it", async () => {
    const [tenant] = (await createSchemas()).schemas;
    const app = open();
    await app.store(1);
    const { namespace } = app;
    const reads = [find, (view) => view.of(type, 1).list(), (view) => view.of(type, 1).newest()];
    for (const work of [storeIn, ...reads]) {
      await expect(inTransactionOf(tenant, app, work)).rejects.toThrow("not for sharing");
    }
    await expect(inTransactionOf(tenant, open({ namespace }), storeIn)).rejects.toThrow(
      "not for sharing",
    );
    const shared = open({ namespace, schema: "public" });
    expect((await inTransactionOf(tenant, shared, storeIn)).revision.number).toBe(2);
  });

  test("and so it is for a pool that sets the path at each checkout", async () => {
    const [tenant] = (await createSchemas()).schemas;
    const { store } = open({
      pool: tenantPool((first = "public") => `SET search_path = ${first}, public`),
    });
    await store(1);
    await expect(currentTenant.run(tenant, () => store(2))).rejects.toThrow("not for sharing");
  });

  test("a table that was already in `public` stays shared, with one warning", async () => {
    const warnings = watchWarnings();
    const { schemas, admin } = await createSchemas();
    const namespace = freshNamespace();
    await admin.query(postgresSchema({ namespace }));
    const app = open({ namespace, appendOnly: true });
    for (const tenant of schemas) await inTransactionOf(tenant, app, storeIn);
    expect(await countOf(admin, `public.${namespace}`)).toBe(1);
    await expect(admin.query(`DELETE FROM ${namespace}`)).rejects.toThrow("append-only");
    expect(warnings.map(({ code }) => code)).toEqual(["REVTRAIL_SHARED_TABLE"]);
  });
});
