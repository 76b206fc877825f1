import { MongoNetworkError } from "mongodb";
import { prune } from "revtrail";
import { describe, expect, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { openApp } from "./app.js";

const type = "Post";

async function app() {
  const namespace = freshNamespace();
  const opened = openApp(servers.mongodbReplicaSet, { namespace, client: { appName: namespace } });
  await opened.history.store({ id: 1, items: [] }, { type });
  return opened;
}

describe.skipIf(!servers.mongodbReplicaSet)("MongoDB", () => {
  test("a write whose transaction ends before it is sent fails, and stores nothing", async () => {
    const { client, storage, trail } = await app();
    const revision = { ...(await storage.get({ type, id: "1" }, 1)), number: 2 };
    const session = client.startSession();
    session.startTransaction();
    const outcome = storage.store(revision, { session }).catch(({ code }) => code);
    await session.abortTransaction();
    expect(await outcome).toBe("STORAGE");
    expect(await trail.list()).toHaveLength(1);
  });

  test("a copy of the handles of a transaction that has ended is refused", async () => {
    const { history } = await app();
    const handles = await history.transaction((handles) => handles);
    const view = history.using({ storageOptions: { ...handles } });
    await expect(view.store({ id: 1 }, { type })).rejects.toMatchObject({ code: "STORAGE" });
  });

  test("an insert whose answer is lost, and which is pruned at once, fails and is not stored again", async () => {
    const { namespace, trail, beforeNextInsert } = await app();
    const other = openApp(servers.mongodbReplicaSet, { namespace });
    beforeNextInsert(async (send) => {
      await send();
      await other.history.store({ id: 1, items: ["y"] }, { type });
      await prune(other.history, { keep: 1 });
      throw new MongoNetworkError("connection closed");
    });
    const append = [{ op: "add", path: "/items/-", value: "x" }];
    await expect(trail.patch(append)).rejects.toMatchObject({ code: "STORAGE" });
    expect(await trail.newest()).toMatchObject({ number: 3, data: { items: ["y"] } });
  });

  test("a read that the driver's own retry does not save is sent again", async () => {
    const { client, namespace, trail } = await app();
    await client.db("admin").command({
      configureFailPoint: "failCommand",
      mode: { times: 2 },
      data: { appName: namespace, failCommands: ["find"], errorCode: 6 }, // HostUnreachable
    });
    expect(await trail.list()).toHaveLength(1);
  });

  test("a transaction runs again after a lost connection that the driver has not labelled", async () => {
    const { history, store, trail, beforeNextInsert } = await app();
    const loseConnection = () => Promise.reject(new MongoNetworkError("connection closed"));
    beforeNextInsert(loseConnection);
    let runs = 0;
    await history.transaction(async () => {
      runs++;
      await store(2);
      if (runs === 2) await loseConnection();
    });
    expect(runs).toBe(3);
    expect(await trail.list()).toHaveLength(2);
  });

  test("an insert that times out in the wait for replicas is stored once", async () => {
    const { client, namespace, trail, beforeNextInsert } = await app();
    const failPoint = {
      configureFailPoint: "failCommand",
      mode: { times: 1 },
      data: {
        appName: namespace,
        failCommands: ["aggregate"],
        writeConcernError: { code: 50, errmsg: "operation exceeded time limit" },
      },
    };
    beforeNextInsert(() => client.db("admin").command(failPoint));
    const { revision } = await trail.patch([{ op: "add", path: "/items/-", value: "x" }]);
    expect(revision).toMatchObject({ number: 2, data: { items: ["x"] } });
  });
});
