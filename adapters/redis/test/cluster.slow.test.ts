import { startProxy, startRedisCluster } from "@revtrail/test-servers";
import { Cluster } from "ioredis";
import { find, resolve, verify } from "revtrail";
import { checkStorage } from "revtrail/conformance";
import { redisStorage } from "revtrail/redis";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { expectSoundTrails, writeThrough } from "../../../tests/support/disruption.js";
import { upTo } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import {
  clientOf,
  disconnecting,
  errorOf,
  historyWith,
  RIGHTS,
  stopping,
  type,
} from "./support.js";

const password = "s3cret/p@ss word";
const QUERIES = ["", "?waitForReplicas=1"];

describe.runIf(canStart.redis)("a cluster with a password and replicas", () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startRedisCluster({ password, replicas: 1 });
  });
  afterAll(() => cluster.stop());

  const clientWith = (options, nodes = cluster.nodes) =>
    disconnecting(new Cluster(nodes, { redisOptions: { password }, ...options }));
  const records = upTo(300).map((id) => ({ id }));

  test.each(QUERIES)("passes the suite by a URL that ends in %j", async (query) => {
    const { passed, failed } = await checkStorage({
      create: () => redisStorage({ url: cluster.url + query, namespace: freshNamespace() }),
      guarantees: ["cid", "resends", "parents"],
    });
    expect(failed).toEqual([]);
    expect(passed).not.toEqual([]);
  });

  test("takes many writes at once as its first use, by the URL of a replica", async () => {
    const history = historyWith(cluster.servers.at(-1).url, { namespace: freshNamespace() });
    await Promise.all(records.map((record) => history.store(record, { type })));
    expect(await verify(history)).toMatchObject({ ok: true, checked: 300 });
  });

  test("needs only the ACL rights that the manual lists", async () => {
    const rules = [...RIGHTS, "info", "wait", "cluster|slots", "asking"].map(
      (right) => `+${right}`,
    );
    for (const server of cluster.servers) {
      await clientOf(server).call("ACL", "SETUSER", "app", "on", ">pw", "~limited:*", ...rules);
    }
    const url = `redis://app:pw@127.0.0.1:${cluster.port}?waitForReplicas=1`;
    const history = historyWith(url, { namespace: "limited" });
    await history.storeMany(records, { type });
    expect(await verify(history)).toMatchObject({ ok: true, checked: 300 });
  });

  test("names a wrong password as the cause, and does not show it", async () => {
    const history = historyWith(cluster.url.replace("s3cret", "n0t-it"));
    const { message } = await errorOf(history.store({ id: 1 }, { type }));
    expect(message).toContain("WRONGPASS");
    expect(message).not.toContain("n0t-it");
  });

  test("waitForReplicas keeps a caller-owned client's keyPrefix and natMap", async () => {
    const proxies = await Promise.all(cluster.servers.map(({ url }) => stopping(startProxy(url))));
    const mapped = proxies.map(({ url }) => ({
      host: "127.0.0.1",
      port: Number(new URL(url).port),
    }));
    const natMap = Object.fromEntries(
      cluster.nodes.map(({ host, port }, n) => [`${host}:${port}`, mapped[n]]),
    );
    const namespace = freshNamespace();
    const client = clientWith({ keyPrefix: "app:", natMap, lazyConnect: true }, mapped);
    const history = historyWith({ client, namespace, waitForReplicas: 1 });
    await history.storeMany(records, { type });
    expect(await verify(historyWith({ client, namespace }))).toMatchObject({ checked: 300 });

    // Every write goes through a proxy: each of the three primaries' loses an answer.
    const cuts = proxies.slice(0, 3).map((proxy) => proxy.cutAfterNextWrite("cut-here"));
    await Promise.allSettled(
      records.map(({ id }) => history.store({ id, text: "cut-here" }, { type })),
    );
    await Promise.all(cuts);
  });

  test.each(["slave", "all"])(
    "compact reads true revisions with scaleReads: %s, while replicas lag",
    async (scaleReads) => {
      const namespace = freshNamespace();
      const history = historyWith(
        { client: clientWith({ scaleReads }), namespace },
        { compact: true },
      );
      const post = (n) => ({ id: 1, n, text: "A long text. ".repeat(50) });
      // A paused replica still serves reads, but applies no write.
      const replicas = cluster.servers.slice(3).map((server) => clientOf(server));
      await Promise.all(replicas.map((replica) => replica.client("PAUSE", 600_000, "WRITE")));
      try {
        await historyWith({ client: clientWith({}), namespace }, { compact: true }).storeMany(
          upTo(5).map(post),
          { type },
        );
        const newest = await history.of(type, 1).newest();
        expect(newest.data).toEqual(post(5));
        expect((await history.store(post(6), { type })).revision.number).toBe(6);
        expect(await history.of(type, 1).list()).toHaveLength(6);
        expect((await find(history)).revisions).toHaveLength(6);
        expect(await resolve(history, newest.cid)).toEqual(newest);
        expect(await verify(history)).toMatchObject({ ok: true, checked: 6 });
      } finally {
        await Promise.all(replicas.map((replica) => replica.client("UNPAUSE")));
      }
    },
  );

  test.each(QUERIES)(
    "writers see no error while their shards move, by a URL that ends in %j",
    async (query) => {
      const namespace = freshNamespace();
      const histories = upTo(2).map(() => historyWith(cluster.url + query, { namespace }));
      const primaries = cluster.servers.slice(0, 3).map((server) => clientOf(server));

      async function move(slot, source, target) {
        await target.cluster("SETSLOT", slot, "IMPORTING", await source.cluster("MYID"));
        await source.cluster("SETSLOT", slot, "MIGRATING", await target.cluster("MYID"));
        const asks = async () =>
          /errorstat_ASK:count=\d+/.exec(await source.info("errorstats"))?.[0];
        const before = await asks();
        const keys = await source.cluster("GETKEYSINSLOT", slot, 100_000);
        await source.call(
          "MIGRATE",
          "127.0.0.1",
          target.options.port,
          "",
          0,
          60_000,
          "AUTH",
          password,
          "KEYS",
          ...keys,
        );
        await vi.waitUntil(async () => (await asks()) !== before, 60_000);
        const id = await target.cluster("MYID");
        for (const node of [target, source, primaries[2]])
          await node.cluster("SETSLOT", slot, "NODE", id);
      }

      const outcome = await writeThrough(histories, async () => {
        const trails = await Promise.all(primaries.map((node) => node.keys(`${namespace}:*Post*`)));
        expect(trails.flat()).toHaveLength(8);
        for (const [index, source] of primaries.entries()) {
          const slots = await Promise.all(
            trails[index].map((key) => source.cluster("KEYSLOT", key)),
          );
          for (const slot of new Set(slots)) await move(slot, source, primaries[(index + 1) % 3]);
        }
      });
      expect(outcome.errors).toEqual([]);
      expect(await expectSoundTrails(histories[0], outcome)).toEqual([]);
    },
  );
});
