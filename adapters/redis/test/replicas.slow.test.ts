import { startProxy, startRedis } from "@revtrail/test-servers";
import { createHistory, find, prune, verify } from "revtrail";
import { redisStorage } from "revtrail/redis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { node } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";
import {
  clientOf,
  errorOf,
  historyWith,
  numbersOf,
  replicated,
  startPair,
  stopping,
  type,
} from "./support.js";

const NOT_CONFIRMED = { code: "STORAGE", message: expect.stringContaining("only 0 of 1 replicas") };

/** A pair behind one name, as a cloud provider offers it. The name follows a failover. */
async function startPairWithName() {
  const pair = await startPair();
  const name = await stopping(startProxy(pair.primary.url));
  async function promote() {
    await pair.onReplica.replicaof("NO", "ONE");
    name.pointAt(pair.replica.url);
  }
  const demote = () => pair.onPrimary.replicaof("127.0.0.1", pair.replica.port);
  return { ...pair, name, promote, demote };
}

describe.runIf(canStart.redis)("a failover to a lagging replica", () => {
  test.each([false, true])(
    "leaves no gap if it comes between a read and a store (compact: %s)",
    async (compact) => {
      const { name, link, onPrimary, promote, demote } = await startPairWithName();
      const post = (n) => ({ id: 1, n, text: "A long text. ".repeat(20) });
      const other = historyWith({ url: name.url }, { compact });
      await other.store(post(1), { type });
      await replicated(onPrimary);
      link.hang();
      for (const n of [2, 3]) await other.store(post(n), { type });

      const storage = redisStorage({ url: name.url });
      const list = vi.fn(storage.list).mockImplementationOnce(async (key, range) => {
        const revisions = await storage.list(key, range);
        await promote();
        await demote();
        return revisions;
      });
      const history = createHistory({
        storage: { ...storage, list, isUnwrapped: () => true },
        compact,
      });
      onTestFinished(() => history.close());

      await history.store(post(4), { type });
      await other.store(post(5), { type });
      const trail = await history.of(type, 1).list();
      expect(trail.map(({ number, data }) => [number, data.n])).toEqual([
        [3, 5],
        [2, 4],
        [1, 1],
      ]);
      expect(await verify(history)).toMatchObject({ ok: true, checked: 3 });
    },
  );
});

describe.runIf(canStart.redis)("when the old primary stays up as a replica", () => {
  const calls = {
    store: (history) => history.store({ id: 1, n: 3 }, { type }),
    erase: (history) => history.of(type, 1).erase(),
    prune: (history) => prune(history, { keep: 1 }),
  };

  async function swapUnder(open) {
    const { name, onPrimary, promote, demote, onReplica } = await startPairWithName();
    const history = open(name);
    for (const n of [1, 2]) await history.store({ id: 1, n }, { type });
    await replicated(onPrimary);
    await promote();
    await demote();
    await replicated(onReplica);
    return history;
  }

  test.each([
    ["store", [1, 2, 3]],
    ["erase", []],
    ["prune", [2]],
  ])("%s by URL goes to the new one, with no error", async (call, numbers) => {
    const history = await swapUnder(({ url }) => historyWith(url));
    await calls[call](history);
    expect(await numbersOf(history)).toEqual(numbers);
  });

  test("a caller-owned client's reconnectOnError is called, and the write is stored once", async () => {
    const reconnectOnError = (error) => error.message.startsWith("READONLY") && 2;
    const history = await swapUnder((name) =>
      historyWith({ client: clientOf(name, { reconnectOnError }) }),
    );
    expect((await calls.store(history)).changed).toBe(true);
    expect(await numbersOf(history)).toEqual([1, 2, 3]);
  });

  test("a caller-owned client without it is told what it lacks", async () => {
    const history = await swapUnder((name) => historyWith({ client: clientOf(name) }));
    expect((await errorOf(calls.store(history))).message).toMatch(/READONLY.*reconnectOnError/);
  });

  test("a URL that still leads to it gives READONLY", async () => {
    const { replica } = await startPair();
    expect((await errorOf(calls.store(historyWith(replica.url)))).message).toContain("READONLY");
  });
});

describe.runIf(canStart.redis)("waitForReplicas", () => {
  const timeout = 1500;
  const ways = {
    "the option": ({ url }) => historyWith({ url, timeout, waitForReplicas: 1 }),
    "the URL": ({ url }) => historyWith(`${url}?waitForReplicas=1`, { timeout }),
    "a caller-owned client": (server) =>
      historyWith({ client: clientOf(server), timeout, waitForReplicas: 1 }),
  };

  test.each(Object.keys(ways))("through %s acknowledges only what a replica has", async (way) => {
    const { primary, replica, link } = await startPair();
    const history = ways[way](primary);
    const onReplica = historyWith(replica.url);
    await history.store({ id: 1, n: 1 }, { type });
    expect(await numbersOf(onReplica)).toEqual([1]);

    link.hang();
    const save = (each) => each.store({ id: 1, n: 2 }, { type });
    expect(await errorOf(save(history))).toMatchObject(NOT_CONFIRMED);
    // The primary has the revision, so these find nothing changed. One has written nothing itself.
    const retries = await Promise.all(
      [history, ways[way](primary)].map((each) => errorOf(save(each))),
    );
    expect(retries).toMatchObject([NOT_CONFIRMED, NOT_CONFIRMED]);

    link.resume();
    expect(await save(history)).toMatchObject({ changed: false, revision: { number: 2 } });
    expect(await numbersOf(onReplica)).toEqual([1, 2]);
  });

  test("holds back a refusal, which a resend would take for its own success", async () => {
    const { primary, link } = await startPair();
    const storage = redisStorage({ url: primary.url, timeout, waitForReplicas: 1 });
    onTestFinished(() => storage.close());
    link.hang();
    await historyWith(primary.url).store({ id: 1 }, { type });
    const revision = await storage.get({ type, id: "1" }, 1);
    const errors = await Promise.all(
      [storage.store(revision), storage.storeOnParent(revision)].map(errorOf),
    );
    expect(errors).toMatchObject([NOT_CONFIRMED, NOT_CONFIRMED]);
  });

  // Redis 7.2 and later let WAIT pass at once on a connection that has written nothing.
  test("makes a read write to the replication stream, and leaves nothing behind", async () => {
    const { primary, onPrimary } = await startPair();
    await historyWith(primary.url).store({ id: 1 }, { type });
    const changes = async () =>
      Number(/rdb_changes_since_last_save:(\d+)/.exec(await onPrimary.info())[1]);
    const dump = async () =>
      Promise.all(
        (await onPrimary.keys("revisions:*")).sort().map((key) => onPrimary.zrange(key, 0, "-1")),
      );
    const [changesBefore, dumpBefore] = [await changes(), await dump()];

    const history = ways["the URL"](primary);
    expect((await history.of(type, 1).newest()).number).toBe(1);
    expect(await history.of(type, 2).newest()).toBeUndefined();
    expect(await changes()).toBeGreaterThan(changesBefore);
    expect(await dump()).toEqual(dumpBefore);
  });

  test("covers an erasure, also when it is repeated and finds nothing", async () => {
    const { primary, replica, link } = await startPair();
    const history = ways["the URL"](primary);
    await history.store({ id: 1 }, { type });
    link.hang();
    expect(await errorOf(history.of(type, 1).erase())).toMatchObject(NOT_CONFIRMED);
    expect(await errorOf(history.of(type, 1).erase())).toMatchObject(NOT_CONFIRMED);
    link.resume();
    await history.of(type, 1).erase();
    expect(await numbersOf(historyWith(replica.url))).toEqual([]);
  });

  test("blocks neither the app's client nor other reads, and keeps that client's settings", async () => {
    const { primary, link, onPrimary } = await startPair();
    const client = clientOf(primary, { keyPrefix: "app:", enableAutoPipelining: true });
    await client.select(3);
    // One WAIT now lasts far longer than the test may take.
    const history = historyWith({ client, timeout: 3_600_000, waitForReplicas: 1 });
    await history.store({ id: 1, n: 1 }, { type });
    link.hang();
    const write = history.store({ id: 1, n: 2 }, { type });
    await vi.waitUntil(async () => (await onPrimary.info()).includes("blocked_clients:1"), 60_000);

    expect(await client.keys("app:revisions:*")).toHaveLength(3);
    expect(await numbersOf(history)).toEqual([1, 2]);
    expect((await find(history)).revisions).toHaveLength(2);
    link.resume();
    expect((await write).changed).toBe(true);
    await history.close();
    expect(await client.ping()).toBe("PONG");
  });

  test("fails a write whose connection is lost while it waits, although the client would reconnect", async () => {
    const { primary, link, onPrimary } = await startPair();
    const history = historyWith({
      client: clientOf(primary),
      timeout: 3_600_000,
      waitForReplicas: 1,
    });
    await history.store({ id: 1, n: 1 }, { type });
    link.hang();
    const failure = errorOf(history.store({ id: 1, n: 2 }, { type }));
    await vi.waitUntil(async () => (await onPrimary.info()).includes("blocked_clients:1"), 60_000);
    await onPrimary.client("KILL", "TYPE", "normal");
    expect((await failure).code).toBe("STORAGE");
  });

  test("leaves a deposed primary that still accepts writes, for reads too", async () => {
    const { name, replica, onReplica, promote } = await startPairWithName();
    const history = ways["the URL"](name);
    await history.store({ id: 1, n: 1 }, { type });
    expect(await numbersOf(history)).toEqual([1]);
    await promote();
    await clientOf(await stopping(startRedis())).replicaof("127.0.0.1", replica.port);
    await replicated(onReplica);

    expect(await errorOf(history.store({ id: 1, n: 2 }, { type }))).toMatchObject(NOT_CONFIRMED);
    await history.store({ id: 1, n: 3 }, { type });
    expect((await history.of(type, 1).list()).map(({ data }) => data.n)).toEqual([3, 1]);
  });

  test("is obeyed by the command", async () => {
    const { primary, link } = await startPair();
    const history = historyWith(primary.url);
    for (const id of [1, 2]) await history.store({ id }, { type });
    const env = { REVTRAIL_URL: `${primary.url}?waitForReplicas=1` };
    const erase = (id) => node(["dist/cli.js", "erase", type, id, "--yes"], { env });
    await erase("1");
    link.hang();
    expect((await errorOf(erase("2"))).message).toContain("only 0 of 1 replicas");
  });
});
