import { MongoClient } from "mongodb";
import { createHistory, exportHistory, importHistory, prune, verify } from "revtrail";
import { mongodbStorage } from "revtrail/mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { signal, upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { isInsert } from "./app.js";

const type = "Post";

function app({ namespace = freshNamespace(), ...options } = {}, clientOptions = {}) {
  const client = new MongoClient(servers.mongodbReplicaSet, clientOptions);
  onTestFinished(() => client.close());
  const storage = mongodbStorage({ db: client.db(), namespace, ...options });
  const history = createHistory({ storage });
  const collection = client.db().collection(namespace);
  return {
    client,
    namespace,
    collection,
    storage,
    history,
    store: (n, id = 1) => history.store({ id, n }, { type }),
  };
}

/** Starts a write that has read the newest revision, and goes no further until told to. */
async function slowWrite(storage) {
  const [read, go] = [signal(), signal()];
  const store = async (revision) => {
    read.fire();
    await go.fired;
    return storage.store(revision);
  };
  const write = createHistory({ storage: { ...storage, store } }).store(
    { id: 1, n: "slow" },
    { type },
  );
  await read.fired;
  return () => (go.fire(), write);
}

describe.skipIf(!servers.mongodbReplicaSet)("MongoDB", () => {
  test("setup: false creates no index, and a number can still be taken only once", async () => {
    const namespace = freshNamespace();
    const apps = upTo(3).map(() => app({ namespace, setup: false }));
    await Promise.all(upTo(30).map((n) => apps[n % 3].store(n)));
    expect(await verify(apps[0].history)).toMatchObject({ ok: true, checked: 30 });
    expect((await apps[0].collection.indexes()).map(({ name }) => name)).toEqual(["_id_"]);
  });

  test("closing leaves a lent client open", async () => {
    const { client, history, store } = app();
    await store(1);
    const closed = [];
    client.on("topologyClosed", (event) => closed.push(event));
    await history.close();
    expect(closed).toEqual([]);
  });

  test("writes wait for a journalled majority, unless the app has chosen otherwise", async () => {
    const concernOf = async (options) => {
      const { client, store } = app({}, { monitorCommands: true, ...options });
      const sent = [];
      client.on(
        "commandStarted",
        (event) => isInsert(event) && sent.push(event.command.writeConcern),
      );
      await store(1);
      await store(2);
      return sent;
    };
    const durable = { w: "majority", j: true, wtimeout: 3000 };
    expect(await concernOf({})).toEqual([durable, durable]);
    expect(await concernOf({ w: 1 })).toEqual([{ w: 1 }, { w: 1 }]);
  });

  test("a client that never hears of refused writes is refused itself", async () => {
    await expect(app({}, { w: 0 }).store(1)).rejects.toMatchObject({ code: "INVALID_CONFIG" });
  });

  test("the app's BSON settings make no difference", async () => {
    const { history, store } = app({}, { promoteValues: false, ignoreUndefined: true });
    const { revision } = await store(1);
    expect(await history.of(type, 1).list()).toEqual([revision]);
    expect(await history.of(type, 1).erase()).toBe(1);
  });

  test("one bad document fails alone", async () => {
    const { client, namespace, store } = app();
    await client.db().createCollection(namespace, { validator: { id: { $ne: "7" } } });
    const outcomes = await Promise.allSettled(upTo(20).map((id) => store(1, id)));
    expect(outcomes.map(({ value, reason }) => value?.changed ?? reason.cause.code)).toEqual(
      upTo(20).map((id) => (id === 7 ? 121 : true)),
    );
  });

  test("a slow writer cannot take a number that was used and pruned since it looked", async () => {
    const { namespace, history, store } = app();
    await store(0);
    const finish = await slowWrite(app({ namespace }).storage);
    for (const n of [1, 2]) await store(n);
    await prune(history, { keep: 1 });
    expect((await finish()).revision.number).toBe(4);
  });

  test("nor one that an import skipped since it looked", async () => {
    const source = createHistory({ storage: "memory:" });
    for (const n of upTo(5)) await source.store({ id: 1, n }, { type });
    await prune(source, { keep: 1 });
    const { namespace, history } = app();
    const finish = await slowWrite(app({ namespace }).storage);
    await importHistory(history, exportHistory(source));
    expect((await finish()).revision.number).toBe(6);
  });

  test("pruning leaves only an empty, expiring tombstone, and only on recent numbers", async () => {
    const { collection, history, store } = app();
    for (const n of upTo(4)) await store(n);
    await collection.updateMany(
      { number: { $lte: 2 } },
      { $set: { storedAt: new Date(Date.now() - 2 * 3_600_000) } },
    );
    expect(await prune(history, { keep: 1 })).toEqual({ removed: 3 });
    expect(await collection.find({ number: { $lt: 4 } }).toArray()).toEqual([
      { _id: '["Post","1"]3', record: '["Post","1"]', number: 3, expires: expect.any(Date) },
    ]);
    expect(await history.of(type, 1).erase()).toBe(1);
    expect(await collection.countDocuments()).toBe(0);
  });
});
