import { startProxy } from "@revtrail/test-servers";
import { Cluster, Redis } from "ioredis";
import { createHistory, find, resolve } from "revtrail";
import { redisStorage } from "revtrail/redis";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";

const type = "Post";

function app(client) {
  onTestFinished(() => client.disconnect());
  const namespace = freshNamespace();
  return {
    client,
    namespace,
    history: createHistory({ storage: redisStorage({ client, namespace }) }),
  };
}

const keysOf = async (client, match) =>
  (await client.scanStream({ match, count: 10_000 }).toArray()).flat();

describe.skipIf(!servers.redis)("one server", () => {
  test.each([{ stringNumbers: true }, { enableAutoPipelining: true }, { protocol: 2 }])(
    "a client with a keyPrefix and %j works",
    async (options) => {
      const keyPrefix = `${freshNamespace()}:`;
      const { client, history } = app(new Redis(servers.redis, { keyPrefix, ...options }));
      const { revision } = await history.store({ id: 1 }, { type });
      expect((await history.store({ id: 1 }, { type })).changed).toBe(false);
      expect(await history.of(type, 1).list()).toEqual([revision]);
      expect(await find(history)).toEqual({ revisions: [revision] });
      expect(await resolve(history, revision.cid)).toEqual(revision);
      expect(await keysOf(client, `${keyPrefix}*`)).toHaveLength(3);
      expect(await history.of(type, 1).erase()).toBe(1);
      expect(await keysOf(client, `${keyPrefix}*`)).toEqual([]);
    },
  );

  test("closing leaves a lent client open", async () => {
    const { client, history } = app(new Redis(servers.redis));
    await history.store({ id: 1 }, { type });
    await history.close();
    expect(await client.ping()).toBe("PONG");
  });

  test("a client's very first command is known as its own when it is sent again", async () => {
    const proxy = await startProxy(servers.redis);
    onTestFinished(() => proxy.stop());
    await app(new Redis(servers.redis)).history.store({ id: 1 }, { type }); // loads the script
    const { history } = app(new Redis(proxy.url, { lazyConnect: true }));
    const cut = proxy.cutAfterNextWrite("cut-here");
    const result = await history.store({ id: 1, text: "cut-here" }, { type, expect: 0 });
    await cut;
    expect(result).toMatchObject({ changed: true, revision: { number: 1 } });
  });

  test("one bad key fails alone", async () => {
    const { client, namespace, history } = app(new Redis(servers.redis));
    await history.store({ id: 7 }, { type });
    await client.set((await keysOf(client, `${namespace}:*Post*`))[0], "not a trail");
    const outcomes = await Promise.allSettled(
      upTo(20).map((id) => history.store({ id, n: 1 }, { type })),
    );
    expect(outcomes.map(({ value, reason }) => value?.changed ?? reason.code)).toEqual(
      upTo(20).map((id) => (id === 7 ? "STORAGE" : true)),
    );
  });

  test("a write whose index cannot be written stores nothing", async () => {
    const { client, namespace, history } = app(new Redis(servers.redis));
    await history.store({ id: 1 }, { type });
    await client.set((await keysOf(client, `${namespace}:*:cid`))[0], "not an index");
    const error = await history.store({ id: 1, n: 1 }, { type }).catch(({ message }) => message);
    expect(error).toContain("WRONGTYPE");
    expect(await history.of(type, 1).list()).toHaveLength(1);
  });

  test("a database number that the server lacks is an error, not database 0", async () => {
    const history = createHistory({
      storage: Object.assign(new URL(servers.redis), { pathname: "/9999" }).href,
      namespace: freshNamespace(),
    });
    onTestFinished(() => history.close());
    expect(await history.store({ id: 1 }, { type }).catch(({ message }) => message)).toContain(
      "out of range",
    );
  });
});

test.skipIf(!servers.redisCluster)(
  "a cluster spreads the records of one type over all its nodes",
  async () => {
    const { client, namespace, history } = app(
      new Cluster(servers.redisCluster, { keyPrefix: "app:" }),
    );
    await history.storeMany(
      upTo(900).map((id) => ({ id })),
      { type },
    );
    const counts = await Promise.all(
      client
        .nodes("master")
        .map(async (node) => (await keysOf(node, `app:${namespace}:*Post*`)).length),
    );
    expect(counts).toHaveLength(3);
    expect(counts[0] + counts[1] + counts[2]).toBe(900);
    expect(Math.min(...counts)).toBeGreaterThan(200);
  },
);
