import { startProxy } from "@revtrail/test-servers";
import { Cluster, Redis } from "ioredis";
import { setTimeout as sleep } from "node:timers/promises";
import { createHistory } from "revtrail";
import { redisStorage } from "revtrail/redis";
import { describe, expect, onTestFinished, test } from "vitest";
import { node, signal, upTo } from "./support/run.js";
import { servers } from "./support/servers.js";
import { FOUR, freshNamespace, historyOn, setups } from "./support/setups.js";
import { byTier } from "./support/tiers.js";

// Two writers that make the same change at the same time build revisions with the same cid. Each
// must be stored. One writer's revision that reaches the server twice must be stored once.

const type = "List";
/** Long enough for `compact` to store deltas. */
const FIRST = { id: 1, note: "A long text. ".repeat(20), items: [] };
const appending = (value) => [{ op: "add", path: "/items/-", value }];
const itemsOf = async (history) => (await history.of(type, 1).newest()).data.items;

const forms = byTier({ narrow: ["compact"], full: ["plain", "compact"] });
const inEachForm = (list) => list.flatMap((setup) => forms.map((form) => ({ ...setup, form })));

function open(storage, form) {
  const history = createHistory({ storage, compact: form === "compact" });
  onTestFinished(() => history.close());
  return history;
}

/** Two histories whose first writes both wait until the other has read the newest revision too. */
async function twins({ open: openStorage, form }) {
  const namespace = freshNamespace();
  await open(openStorage({ namespace }), form).store(FIRST, { type });
  const ready = [signal(), signal()];
  return ready.map(({ fire }) => {
    const storage = openStorage({ namespace });
    async function store(revision, options) {
      fire();
      await Promise.all(ready.map(({ fired }) => fired));
      return storage.store(revision, options);
    }
    return open({ ...storage, store }, form);
  });
}

describe.each(inEachForm(setups(...FOUR, "redis cluster", "sqlite")))("$name, $form", (setup) => {
  test("two writers that append the same item at the same time both add it", async () => {
    const histories = await twins(setup);
    const at = new Date();
    await Promise.all(histories.map((each) => each.of(type, 1).patch(appending("x"), { at })));
    expect(await itemsOf(histories[0])).toEqual(["x", "x"]);
  });

  test("only one of two identical writes wins `expect`", async () => {
    const histories = await twins(setup);
    const options = { type, expect: 1, at: new Date() };
    const outcomes = await Promise.allSettled(
      histories.map((each) => each.store({ id: 1 }, options)),
    );
    expect(outcomes.map(({ reason }) => reason?.code ?? "won").sort()).toEqual(["CONFLICT", "won"]);
  });

  test("only one of two identical deletions is told that it changed the record", async () => {
    const histories = await twins(setup);
    const at = new Date();
    const results = await Promise.all(
      histories.map((each) => each.of(type, 1).markDeleted({ at })),
    );
    expect(results.map(({ changed }) => changed).sort()).toEqual([false, true]);
  });
});

describe.each(inEachForm(setups("postgres", "redis", "mongodb")))("$name, $form", (setup) => {
  const { form, server } = setup;
  const steps = 100;
  const startsProcesses = form === "plain" && byTier({ narrow: false, full: true });

  test.runIf(startsProcesses)(
    "four processes with one actor lose none of their appends",
    async () => {
      const namespace = freshNamespace();
      const history = historyOn(setup, { namespace });
      // As from a machine whose clock is ahead. Every later time is raised to this one.
      await history.store(FIRST, { type, at: new Date(Date.now() + 3_600_000) });
      const args = ["tests/programs/appender.js", namespace, `${steps}`];
      const outputs = await Promise.all(
        upTo(4).map(() => node(args, { env: { REVTRAIL_URL: server } })),
      );
      expect(await itemsOf(history)).toHaveLength(4 * steps);
      expect(new Set(outputs.flatMap((output) => JSON.parse(output))).size).toBe(4 * steps);
    },
  );

  test("a write that the app's wrapper retries after a lost answer is stored once", async () => {
    const proxy = await proxyTo(server);
    const storage = setup.open({ namespace: freshNamespace(), url: proxy.url });
    function store(revision, options) {
      const copy = { ...revision };
      return storage.store(copy, options).catch(() => storage.store(copy, options));
    }
    await expectOneAppend(open({ ...storage, store }, form), [proxy]);
  });
});

async function proxyTo(url) {
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.stop());
  return proxy;
}

/** Appends an item, and loses the answer to that write. */
async function expectOneAppend(history, proxies) {
  // The write's time is raised to its parent's, so the time says nothing about who sent it.
  await history.store(FIRST, { type, at: new Date(Date.now() + 3_600_000) });
  const cut = Promise.race(proxies.map((proxy) => proxy.cutAfterNextWrite("cut-here")));
  const result = await history.of(type, 1).patch(appending("cut-here"));
  await cut;
  expect(result).toMatchObject({ changed: true, revision: { number: 2 } });
  expect(await itemsOf(history)).toEqual(["cut-here"]);
}

describe.each(forms)("a write that ioredis sends again, %s,", (form) => {
  function historyWith(client) {
    client.on("error", () => {});
    onTestFinished(() => client.disconnect());
    return open(redisStorage({ client, namespace: freshNamespace() }), form);
  }

  test.runIf(servers.redis)("is stored once on a single server", async () => {
    const proxy = await proxyTo(servers.redis);
    await expectOneAppend(historyWith(new Redis(proxy.url)), [proxy]);
  });

  test.runIf(servers.redisCluster)("is stored once in a cluster", async () => {
    const addresses = servers.redisCluster.map(({ host, port }) => `${host}:${port}`);
    const proxies = await Promise.all(addresses.map((address) => proxyTo(`redis://${address}`)));
    const nodes = proxies
      .map(({ url }) => new URL(url))
      .map(({ hostname, port }) => ({ host: hostname, port: Number(port) }));
    const natMap = Object.fromEntries(addresses.map((address, index) => [address, nodes[index]]));
    await expectOneAppend(historyWith(new Cluster(nodes, { natMap })), proxies);
  });
});

test.each(setups("postgres", "mongodb", "sqlite"))(
  "on $name, a write that waits for a transaction with an identical revision is stored too",
  async (setup) => {
    const history = historyOn(setup);
    await history.store(FIRST, { type });
    const at = new Date();
    const append = () => history.of(type, 1).patch(appending("x"), { at });
    const isHeld = signal();
    const outside = isHeld.fired.then(append);
    await history.transaction(async () => {
      await append();
      isHeld.fire();
      await sleep(400); // longer than the outside write's first attempt waits
    });
    await outside;
    expect(await itemsOf(history)).toEqual(["x", "x"]);
  },
);
