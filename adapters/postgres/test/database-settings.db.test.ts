import { find, prune, verify } from "revtrail";
import { postgresSchema, postgresStorage } from "revtrail/postgres";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { open, poolOf, sessionOf, type, untilBlockedBy } from "./support.js";

describe.runIf(servers.postgres)("an unusual database", () => {
  test.each([true, false])("an unrelated table is named as such, with setup: %s", async (setup) => {
    const { namespace, store } = open({ setup });
    await sessionOf(`CREATE TABLE ${namespace} (id int, at timestamptz, number int)`);
    await expect(store(1)).rejects.toThrow(`"${namespace}" has other columns than revtrail's`);
  });

  test("a table that is dropped while in use is not replaced in silence", async () => {
    const { namespace, history, store } = open();
    await store(1);
    await sessionOf(`DROP TABLE ${namespace}`);
    for (const call of [() => store(2), () => history.transaction(() => store(2))]) {
      await expect(call()).rejects.toMatchObject({ cause: { code: "42P01" } });
    }
  });

  test("EUC_JP refuses only the text that it would alter, and gets a warning", async () => {
    const warnings = watchWarnings();
    const name = freshNamespace();
    await sessionOf(
      `CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'EUC_JP' LOCALE 'C' ${await libcOption()}`,
    );
    const { history, store, trail } = open({
      url: Object.assign(new URL(servers.postgres), { pathname: name }).href,
    });
    const texts = ["plain", "日本語", "a¦b", "😀"];
    const outcomes = await Promise.allSettled(texts.map((text, id) => store(text, id)));

    const namesEncoding = expect.stringContaining("EUC_JP");
    expect(outcomes.map(({ reason }) => reason?.message)).toEqual([
      undefined,
      undefined,
      namesEncoding,
      namesEncoding,
    ]);
    expect(await trail(1)).toEqual(["日本語"]);
    expect(await verify(history)).toMatchObject({ ok: true, checked: 2 });
    expect(warnings.map(({ code }) => code)).toEqual(["REVTRAIL_DATABASE_ENCODING"]);
  });

  /** Postgres 14 has no other provider, and lacks the option. */
  async function libcOption() {
    const { rows } = await (await sessionOf()).query("SHOW server_version_num");
    return rows[0].server_version_num >= 150_000 ? "LOCALE_PROVIDER libc" : "";
  }

  test.each([{ options: "-c extra_float_digits=-3" }, { binary: true }])(
    "a pool with %j reads what was stored",
    async (config) => {
      const { history } = open({ pool: poolOf(config) });
      const at = new Date("2024-05-06T07:08:09.123Z");
      const { revision } = await history.store({ id: 1, text: "é😀" }, { type, at });
      expect(await history.of(type, 1).newest()).toEqual({ ...revision, at });
      expect((await find(history)).revisions).toEqual([revision]);
    },
  );

  test("a role that may not run the guard function is told so", async () => {
    const [namespace, role] = upTo(2).map(freshNamespace);
    const guard = `FUNCTION "${namespace}$guard"`;
    const admin = await sessionOf(`${postgresSchema({ namespace })} CREATE ROLE ${role};
      GRANT SELECT, INSERT ON ${namespace} TO ${role}; REVOKE EXECUTE ON ${guard} FROM PUBLIC`);
    const { store } = open({ namespace, pool: poolOf({ options: `-c role=${role}` }) });
    await expect(store(1)).rejects.toThrow(`permission denied for function ${namespace}$guard`);
    await admin.query(`GRANT EXECUTE ON ${guard} TO ${role}`);
    expect((await store(1)).changed).toBe(true);
  });
});

describe.runIf(servers.postgres)("where SERIALIZABLE is the default", () => {
  const serializablePool = () =>
    poolOf({ options: "-c default_transaction_isolation=serializable" });

  test("plain stores and reads of many records all succeed", async () => {
    const namespace = freshNamespace();
    const apps = [true, false].map((batch) => open({ namespace, batch, pool: serializablePool() }));
    await Promise.all(
      upTo(100).map(async (n) => {
        await apps[n % 2].store(n, n % 25);
        await apps[n % 2].trail(n % 25);
      }),
    );
    expect(await verify(apps[0].history)).toMatchObject({ ok: true, checked: 100 });
  });

  test("a store whose read cannot be serialized is repeated", async () => {
    const { namespace, store, trail, joining } = open({ pool: serializablePool() });
    await store(1);
    const stranger = open({ namespace, pool: serializablePool() });
    await stranger.trail();
    // The rival must come before a committed transaction, and the waiting read between the two.
    const other = freshNamespace();
    const admin = await sessionOf(`CREATE TABLE ${other} AS SELECT 1 AS n`);
    const rival = await sessionOf(`BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE ${other}`);
    await admin.query(`BEGIN ISOLATION LEVEL SERIALIZABLE; UPDATE ${other} SET n = 2; COMMIT`);
    await joining(rival).store({ id: 1, n: 2 }, { type });
    await rival.query(`LOCK TABLE ${namespace}`);

    const storing = stranger.store(3);
    await untilBlockedBy(rival);
    await rival.query("COMMIT");
    await storing;
    expect(await trail()).toEqual([1, 2, 3]);
  });

  test("a prune that loses to another transaction is repeated", async () => {
    const { namespace, history, store, trail } = open({ pool: serializablePool() });
    for (const n of upTo(3)) await store(n);
    const rival = await sessionOf(`BEGIN; DELETE FROM ${namespace} WHERE number = 1`);
    const pruning = prune(history, { keep: 1 });
    await untilBlockedBy(rival);
    await rival.query("COMMIT");
    expect((await pruning).removed).toBe(1);
    expect(await trail()).toEqual([3]);
  });
});

test.each([
  { query: "schema=shop", options: {}, codes: ["REVTRAIL_SCHEMA_IN_URL"] },
  { query: "schema=shop", options: { schema: "shop" }, codes: [] },
  { query: "schema=public", options: {}, codes: [] },
])("Prisma's ?$query with the options $options warns with $codes", ({ query, options, codes }) => {
  const warnings = watchWarnings();
  postgresStorage({ url: `postgres://localhost/app?${query}`, ...options });
  expect(warnings.map(({ code }) => code)).toEqual(codes);
});
