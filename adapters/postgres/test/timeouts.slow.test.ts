import {
  startPgBouncer,
  startPostgres,
  startPostgresWithStandby,
  startProxy,
} from "@revtrail/test-servers";
import { setTimeout as sleep } from "node:timers/promises";
import { find } from "revtrail";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { canStart, servers } from "../../../tests/support/servers.js";
import {
  countOf,
  open,
  poolOf,
  sessionOf,
  type,
  untilBlockedBy,
  watchStatements,
} from "./support.js";

const timeout = 1000;
const POOL_SIZE = 10;
const BACKENDS =
  "pg_stat_activity WHERE backend_type = 'client backend' AND application_name <> 'test'";

async function stopping(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

const observerOf = (url, sql = "") => sessionOf(`SET application_name = test; ${sql}`, url);

const untilCount = (observer, from, count) =>
  vi.waitUntil(async () => (await countOf(observer, from)) === count, 30_000);

/** Each returns the options of a storage. */
const WAYS = [
  { name: "a URL", reach: async (url) => ({ url }) },
  {
    name: "a caller-owned pool",
    reach: async (url) => ({ pool: poolOf({ connectionString: url }) }),
  },
  {
    name: "a pool with `query_timeout`",
    reach: async (url) => ({ pool: poolOf({ connectionString: url, query_timeout: 900 }) }),
  },
  servers.pgbouncer && {
    name: "PgBouncer",
    reach: async (url) => ({ url: (await stopping(startPgBouncer(url))).url }),
  },
].filter(Boolean);

/** Makes a call every 50 ms for four time-outs. Returns how they ended, and the most backends seen. */
async function keepCalling(observer, call) {
  const calls = [];
  let mostBackends = 0;
  for (const n of upTo((4 * timeout) / 50)) {
    calls.push(
      call(n).then(
        () => "resolved",
        ({ code }) => code,
      ),
    );
    mostBackends = Math.max(mostBackends, await countOf(observer, BACKENDS));
    await sleep(50);
  }
  return { mostBackends, outcomes: Promise.all(calls).then((codes) => [...new Set(codes)]) };
}

describe.runIf(canStart.postgres).each(WAYS)("through $name", ({ reach }) => {
  test("writes that time out on a locked table leave no backend waiting, and no revision", async () => {
    const { url } = await stopping(startPostgres());
    const { namespace, history, store } = open({ ...(await reach(url)), timeout });
    await store(0, 0);
    const observer = await observerOf(url);
    const migration = await observerOf(url, `BEGIN; LOCK TABLE ${namespace} IN SHARE MODE`);

    const { mostBackends, outcomes } = await keepCalling(observer, (n) => store(n, n));
    expect(await outcomes).toEqual(["STORAGE"]);
    expect(mostBackends).toBeLessThanOrEqual(POOL_SIZE);
    await untilCount(observer, `${BACKENDS} AND state = 'active'`, 0);

    await migration.query("COMMIT");
    await store(1, 0);
    expect((await find(history)).revisions).toHaveLength(2);
  });

  test("while the synchronous standby is lost, no write succeeds, not even as unchanged", async () => {
    const cluster = await stopping(startPostgresWithStandby());
    const { url } = cluster.primary;
    const { history, store, trail } = open({ ...(await reach(url)), timeout });
    await store("safe", 0);
    await store("safe", 1);
    const observer = await observerOf(url);
    await cluster.standby.kill();

    const { mostBackends, outcomes } = await keepCalling(observer, (n) => store("unsafe", n));
    expect(await outcomes).toEqual(["STORAGE"]);
    expect(mostBackends).toBeLessThanOrEqual(POOL_SIZE);
    await untilCount(observer, `${BACKENDS} AND state = 'active'`, 0);

    expect(await trail(1)).toEqual(["safe", "unsafe"]);
    await expect(store("unsafe", 1)).rejects.toThrow("No synchronous standby has confirmed");
    expect((await history.of(type, 0).newest()).data.n).toBe("safe");

    await cluster.standby.restart();
    expect((await vi.waitFor(() => store("unsafe", 1), 60_000)).changed).toBe(false);
  });
});

describe.runIf(canStart.postgres)("a commit that waits for a stalled standby", () => {
  const WAITING = "pg_stat_activity WHERE wait_event = 'SyncRep'";

  async function stall(options) {
    const cluster = await stopping(startPostgresWithStandby());
    const app = open({ url: cluster.primary.url, ...options });
    await app.store(1, 1);
    await app.store(1, 2);
    cluster.stallStandby();
    return { ...app, observer: await observerOf(cluster.primary.url) };
  }

  test("fails if an administrator cancels the wait, and so does its repetition", async () => {
    const { store, observer } = await stall({ timeout: 60_000 });
    for (const message of ["standby was cancelled", "No synchronous standby"]) {
      const failure = expect(store(2)).rejects.toThrow(message);
      await untilCount(observer, WAITING, 1);
      await observer.query(`SELECT pg_cancel_backend(pid) FROM ${WAITING}`);
      await failure;
    }
  });

  test("fails a transaction and an erasure, and also their repetitions", async () => {
    const { history, store, observer } = await stall({ timeout: 700 });
    for (let round = 0; round < 2; round++) {
      const calls = [history.transaction(() => store(2, 1)), history.of(type, 2).erase()];
      const outcomes = await Promise.allSettled(calls);
      expect(outcomes.map(({ reason }) => reason?.code)).toEqual(["STORAGE", "STORAGE"]);
      await untilCount(observer, WAITING, 0);
    }
  });
});

describe.runIf(canStart.postgres)("after the address has led to a standby", () => {
  test.each(WAYS.slice(0, 2))(
    "writes and transactions recover, through $name",
    async ({ reach }) => {
      const cluster = await stopping(startPostgresWithStandby({ synchronous: false }));
      const proxy = await stopping(startProxy(cluster.primary.url));
      const { namespace } = await withTable(cluster);
      const { history, store, trail } = open({ ...(await reach(proxy.url)), namespace });

      for (const write of [store, (n) => history.transaction(() => store(n))]) {
        const n = (await open({ url: cluster.primary.url, namespace }).trail()).length + 1;
        proxy.pointAt(cluster.standby.url);
        await (
          await observerOf(cluster.primary.url)
        ).query(`SELECT pg_terminate_backend(pid, 5000) FROM ${BACKENDS}`);
        await vi.waitFor(() => Promise.all(upTo(POOL_SIZE).map(() => trail())), 30_000);
        await expect(write(n)).rejects.toMatchObject({ cause: { code: "25006" } });

        proxy.pointAt(cluster.primary.url);
        expect((await write(n)).revision.number).toBe(n);
      }
    },
  );

  async function withTable({ primary, standby }) {
    const { namespace, store } = open({ url: primary.url });
    await store(1);
    const observer = await observerOf(standby.url);
    await vi.waitFor(async () => expect(await countOf(observer, namespace)).toBe(1), 30_000);
    return { namespace };
  }
});

describe.runIf(servers.postgres)("on a healthy server", () => {
  test.each(WAYS.filter(({ name }) => !name.includes("query_timeout")))(
    "transactions that fill the pool wait for a rival, and so does a call behind them, through $name",
    async ({ reach }) => {
      const { history, store, trail, joining } = open({
        ...(await reach(servers.postgres)),
        timeout,
      });
      await store(0);
      const rival = await sessionOf("BEGIN");
      await joining(rival).store({ id: 1, n: "rival" }, { type });

      const calls = upTo(POOL_SIZE).map((n) => history.transaction(() => store(n)));
      await untilBlockedBy(rival, POOL_SIZE);
      const outcomes = Promise.allSettled([...calls, store(1, "behind")]);
      await sleep(2 * timeout);
      await rival.query("COMMIT");
      expect((await outcomes).flatMap(({ reason }) => reason ?? [])).toEqual([]);
      expect(await trail()).toHaveLength(POOL_SIZE + 2);
    },
  );

  test("many waiting calls share their pings", async () => {
    const pool = poolOf({ max: 30 });
    const statements = watchStatements(pool);
    const { namespace, store, trail } = open({ pool, timeout });
    await store(1);
    const migration = await sessionOf(`BEGIN; LOCK TABLE ${namespace}`);
    const startedAt = performance.now();
    const reads = Promise.all(upTo(20).map(() => trail()));
    await sleep(2 * timeout);
    await migration.query("COMMIT");
    await reads;
    const pings = statements.filter(({ text }) => text === "SELECT '1'");
    expect(pings.length).toBeGreaterThan(0);
    expect(pings.length).toBeLessThanOrEqual((performance.now() - startedAt) / (timeout / 2));
  });

  test("a call waits while the app keeps its pool busy", async () => {
    const { pool, store } = open({ pool: poolOf({ max: 2 }), timeout });
    const sleeps = Promise.all(upTo(2).map(() => pool.query("SELECT pg_sleep(2)")));
    expect((await store(1)).changed).toBe(true);
    await sleeps;
  });

  test.each([{}, { connectionTimeoutMillis: 1500 }])(
    "a pool that stays full is named as the cause, with %j",
    async (config) => {
      const { pool, store } = open({ pool: poolOf({ max: 1, ...config }), timeout: 700 });
      const client = await pool.connect();
      await expect(store(1).finally(() => client.release())).rejects.toThrow("the pool is full");
      expect((await store(1)).changed).toBe(true);
    },
  );

  test("turning on `appendOnly` beside an open transaction lets other writers through", async () => {
    const { namespace, store, joining } = open();
    await store(1);
    const client = await sessionOf("BEGIN");
    await joining(client).store({ id: "open" }, { type });

    const appendOnly = open({ namespace, appendOnly: true, timeout: 2000 });
    const failure = expect(appendOnly.store(1, 2)).rejects.toMatchObject({
      message: expect.stringContaining("lock timeout"),
      cause: { code: "55P03" },
    });
    await untilBlockedBy(client);
    expect((await store(2)).changed).toBe(true);
    await failure;

    await client.query("COMMIT");
    await appendOnly.store(1, 2);
    await expect(client.query(`DELETE FROM ${namespace}`)).rejects.toThrow("append-only");
  });
});

test.runIf(servers.postgres)(
  "a silent server is noticed also while transactions fill the pool",
  async () => {
    const proxy = await stopping(startProxy(servers.postgres));
    const { history, store } = open({ url: proxy.url, timeout });
    await store(0);
    let begunCount = 0;
    const work = async (n) => {
      if (++begunCount === POOL_SIZE) proxy.hang();
      await vi.waitUntil(() => begunCount === POOL_SIZE, 30_000);
      await store(n, n);
    };
    const outcomes = await Promise.allSettled(
      upTo(POOL_SIZE + 1).map((n) => history.transaction(() => work(n))),
    );
    for (const { reason } of outcomes) expect(reason.message).toContain("no answer");
  },
);
