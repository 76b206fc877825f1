import { startPostgresWithStandby, startProxy } from "@revtrail/test-servers";
import pg from "pg";
import { createHistory } from "revtrail";
import { postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { expectSoundTrails, writeThrough } from "./support/disruption.js";
import { canStart } from "./support/servers.js";

const WAIT_MS = 60_000;

/**
 * Two histories, as in two app servers: one by URL, and one on the app's own pool. With
 * `sharedRecords`, both write to every record. Without it, only the first one writes, so the parent
 * that it remembers is right until the failover.
 */
async function start({ synchronous = true, sharedRecords = true, compact = false } = {}) {
  const servers = await startPostgresWithStandby({ synchronous });
  onTestFinished(() => servers.stop());
  const linkToFirstPrimary = await startProxy(servers.primary.url);
  onTestFinished(() => linkToFirstPrimary.stop());
  servers.proxy.pointAt(linkToFirstPrimary.url);

  const pool = new pg.Pool({ connectionString: servers.url }).on("error", () => {});
  onTestFinished(() => pool.end());
  const histories = [servers.url, postgresStorage({ pool })].map((storage) => {
    const history = createHistory({ storage, compact });
    onTestFinished(() => history.close());
    return history;
  });
  const writers = histories.slice(0, sharedRecords ? 2 : 1);
  return { servers, linkToFirstPrimary, history: histories[0], writers };
}

async function hasCommitThatWaitsForStandby(url) {
  const client = new pg.Client(url);
  await client.connect();
  const sql = "SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
  return (await client.query(sql).finally(() => client.end())).rowCount > 0;
}

/** Each gets what `start` returned, and the outcome of the writes so far. */
const DISRUPTIONS = {
  "the primary is killed": ({ servers }) => servers.failOver(),

  "the primary is killed with commits that the standby never received": async ({ servers }) => {
    servers.stallStandby();
    await vi.waitUntil(() => hasCommitThatWaitsForStandby(servers.primary.url), WAIT_MS);
    await servers.failOver();
  },

  "the primary is killed after writes have timed out on a stalled standby": async (
    { servers },
    { errors },
  ) => {
    servers.stallStandby();
    await vi.waitUntil(() => errors.length >= 16, WAIT_MS);
    await servers.failOver();
  },

  "the primary's machine goes silent, and its connections are never closed": async (setup) => {
    setup.linkToFirstPrimary.hang();
    await setup.servers.failOver();
  },

  "the servers exchange roles on request, and back again": async ({ servers }) => {
    await servers.switchOver();
    await servers.switchOver();
  },

  "the address still leads to the old primary after a switchover": async (
    { servers },
    { errors },
  ) => {
    await servers.switchOver({ moveAddress: false });
    const readOnlyErrors = () => errors.filter(({ cause }) => cause?.code === "25006");
    await vi.waitUntil(() => readOnlyErrors().length >= 16, WAIT_MS);
    servers.proxy.pointAt(servers.primary.url);
  },
};

describe.skipIf(!canStart.postgres)("with a synchronous standby", () => {
  test.each(Object.keys(DISRUPTIONS))(
    "nothing acknowledged is lost or doubled, and the histories carry on, when %s",
    async (name) => {
      const setup = await start();
      const outcome = await writeThrough(setup.writers, (soFar) => DISRUPTIONS[name](setup, soFar));
      expect(await expectSoundTrails(setup.history, outcome)).toEqual([]);
    },
  );

  test.each([
    "the primary is killed with commits that the standby never received",
    "the servers exchange roles on request, and back again",
  ])("the same holds for writes in transactions, when %s", async (name) => {
    const setup = await start();
    const writers = setup.writers.map((history) => ({
      store: (data, options) => history.transaction(() => history.store(data, options)),
    }));
    const outcome = await writeThrough(writers, (soFar) => DISRUPTIONS[name](setup, soFar));
    expect(await expectSoundTrails(setup.history, outcome)).toEqual([]);
  });
});

describe.skipIf(!canStart.postgres)("with an asynchronous standby that lags", () => {
  test.each([
    { name: "one history", sharedRecords: false },
    { name: "two histories", sharedRecords: true },
    { name: "a compact history", sharedRecords: false, compact: true },
  ])("a trail loses its end but has no gap, for $name", async (options) => {
    const { servers, history, writers } = await start({ synchronous: false, ...options });
    let unreplicated;

    const outcome = await writeThrough(writers, async ({ acknowledged }) => {
      // The standby must have the table, or the failover would lose that too.
      await servers.waitForStandby();
      servers.stallStandby();
      const countAtStall = acknowledged.length;
      await vi.waitUntil(() => acknowledged.length > countAtStall + 100, WAIT_MS);
      // Each of the 16 writers may have had one write under way when the standby stalled.
      unreplicated = acknowledged.slice(countAtStall + 16);
      await servers.failOver();
    });

    const lost = new Set((await expectSoundTrails(history, outcome)).map(({ cid }) => cid));
    expect(unreplicated.filter(({ cid }) => !lost.has(cid))).toEqual([]);
  });
});
