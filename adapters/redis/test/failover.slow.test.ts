import { startRedisCluster, startRedisSentinel } from "@revtrail/test-servers";
import { Cluster, Redis } from "ioredis";
import { describe, expect, test, vi } from "vitest";
import { expectSoundTrails, writeThrough } from "../../../tests/support/disruption.js";
import { canStart } from "../../../tests/support/servers.js";
import { disconnecting, historyWith, stopping, withParameters } from "./support.js";

// Vitest fails the run on any unhandled error or rejection, so these tests check that too.

const kinds = [
  {
    name: "Sentinel",
    start: () => startRedisSentinel({ durable: true }),
    clientFor: ({ sentinels, masterName }) =>
      new Redis({
        name: masterName,
        sentinels: sentinels.map(({ port }) => ({ host: "127.0.0.1", port })),
      }),
  },
  {
    name: "a cluster",
    start: () => startRedisCluster({ durable: true, replicas: 2 }),
    clientFor: ({ nodes }) => new Cluster(nodes),
  },
];

const failovers = {
  /** The killed server stays down. In a cluster, it is the one that the URL names. */
  async "by SIGKILL"(group) {
    const old = await group.primary();
    await old.kill();
    await vi.waitUntil(async () => (await group.primary()) !== old, {
      timeout: 120_000,
      interval: 200,
    });
  },
  "on request": (group) => group.failOver(),
};

describe.runIf(canStart.redis).each(kinds)("with $name", ({ start, clientFor }) => {
  /** Both settings go through the same failover, each with 16 writers of its own. */
  async function runThrough(failover) {
    const group = await stopping(start());
    const pair = (namespace, waitForReplicas) => [
      historyWith(withParameters(group.url, { waitForReplicas }), { namespace }),
      historyWith({ client: disconnecting(clientFor(group)), namespace, waitForReplicas }),
    ];
    const [recommended, weak] = [pair("recommended", 1), pair("weak", 0)];
    let weakOutcome;
    const outcome = await writeThrough(recommended, async () => {
      weakOutcome = await writeThrough(weak, async () => {
        await failover(group);
        await oldPrimaryIsOut(group);
      });
    });
    return { recommended, outcome, weak, weakOutcome };
  }

  test.each(Object.keys(failovers))(
    "a failover %s loses nothing under waitForReplicas, and leaves no gap without it",
    async (how) => {
      const { recommended, outcome, weak, weakOutcome } = await runThrough(failovers[how]);
      for (const history of recommended)
        expect(await expectSoundTrails(history, outcome)).toEqual([]);
      for (const history of weak) await expectSoundTrails(history, weakOutcome);
    },
  );
});

/** Sentinel takes some seconds to demote a primary that is still up. A client may use it till then. */
async function oldPrimaryIsOut({ sentinels, servers }) {
  if (!sentinels) return;
  async function isPrimary({ url }) {
    const client = new Redis(url, { retryStrategy: () => null }).on("error", () => {});
    const [role] = await client.role().catch(() => ["down"]);
    client.disconnect();
    return role === "master";
  }
  const countPrimaries = async () =>
    (await Promise.all(servers.map(isPrimary))).filter(Boolean).length;
  await vi.waitUntil(async () => (await countPrimaries()) === 1, {
    timeout: 120_000,
    interval: 200,
  });
}
