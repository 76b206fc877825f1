import { startMongo } from "@revtrail/test-servers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { signal, upTo } from "../../../tests/support/run.js";
import { canStart, servers } from "../../../tests/support/servers.js";
import { inOwnTransaction, openApp, type } from "./app.js";

async function writerAndEraser(url, options = {}) {
  const writer = openApp(url, options);
  for (const n of [1, 2]) await writer.store(n);
  return [writer, openApp(url, { namespace: writer.namespace })];
}

describe.each(["mongodb", "mongodbReplicaSet"].filter((name) => servers[name]))("on %s", (name) => {
  const url = servers[name];

  test("erasures among busy writers leave only trails that start at 1", async () => {
    const [writer, eraser] = await writerAndEraser(url);
    const others = upTo(3).map(() => openApp(url, { namespace: writer.namespace }));
    let isWriting = true;
    const writers = [writer, ...others].map(async ({ store }) => {
      while (isWriting) await store(crypto.randomUUID());
    });
    try {
      for (let round = 1; round <= 8; round++) {
        await vi.waitUntil(() => eraser.trail.get(3), 30_000);
        const { cid } = await eraser.trail.get(1);
        await eraser.trail.erase();
        const revisions = await eraser.trail.list({ order: "oldest" });
        expect(revisions.map(({ number }) => number)).toEqual(upTo(revisions.length));
        expect(revisions[0]?.cid).not.toBe(cid);
      }
    } finally {
      isWriting = false;
      await Promise.all(writers);
    }
  });

  test("an erasure that crashes behind its fence loses nothing, and writers carry on", async () => {
    const [writer, eraser] = await writerAndEraser(url);
    const erasing = eraser.storage.remove({ type, id: "1" }, {}).catch(({ code }) => code);
    eraser.beforeNextInsert(() => eraser.storage.close()); // only the fence is still sent
    expect(await erasing).toBe("STORAGE");
    expect(await writer.collection.countDocuments({ erasure: { $exists: true } })).toBe(1);

    expect((await writer.trail.newest()).number).toBe(2);
    await writer.store(3);
    await writer.expectTrail([1, 2, 3]);
  });

  test("two erasures at once count each revision once, and leave no document", async () => {
    const apps = await writerAndEraser(url);
    const counts = await Promise.all(apps.map(({ trail }) => trail.erase()));
    expect(counts[0] + counts[1]).toBe(2);
    expect(await apps[0].collection.countDocuments()).toBe(0);
  });
});

describe.skipIf(!servers.mongodbReplicaSet)("with transactions", () => {
  const url = servers.mongodbReplicaSet;

  test.each([
    { does: "erases", before: [], after: [] },
    { does: "stores and erases", before: ["a", "b"], after: [] },
    { does: "erases and stores", before: [], after: ["a"] },
    { does: "erases and stores past its fence", before: [], after: ["a", "b", "c", "d"] },
  ])("a write that waits for a transaction that $does follows its result", async (steps) => {
    const [writer, eraser] = await writerAndEraser(url);
    let writing;
    await eraser.history.transaction(async () => {
      for (const n of steps.before) await eraser.store(n);
      await eraser.trail.erase();
      for (const n of steps.after) await eraser.store(n);

      const inserting = signal();
      writer.beforeNextInsert(inserting.fire);
      writing = writer.store("late");
      await inserting.fired;
      await sleep(50); // so that the insert has passed its check
    });
    await writing;
    await writer.expectTrail([...steps.after, "late"]);
    expect(await writer.collection.countDocuments()).toBe(steps.after.length + 1);
  });

  test("a transaction can erase twice, and a rollback undoes both", async () => {
    const [, app] = await writerAndEraser(url);
    const counts = [];
    const work = async () => {
      counts.push(await app.trail.erase());
      await app.store("a");
      counts.push(await app.trail.erase());
    };
    const failing = app.history.transaction(() =>
      work().then(() => Promise.reject(new Error("no"))),
    );
    await expect(failing).rejects.toThrow(/^no$/);
    await app.expectTrail([1, 2]);
    await app.history.transaction(work);
    expect(counts).toEqual([2, 1, 2, 1]);
    expect(await app.collection.countDocuments()).toBe(0);
  });

  test("an erasure in the app's own transaction leaves no document once the history is closed", async () => {
    const [, app] = await writerAndEraser(url);
    await inOwnTransaction(app, (_, history) => history.of(type, 1).erase());
    await app.history.close();
    expect(await app.collection.countDocuments()).toBe(0);
  });

  test("a transaction whose snapshot is older than an erasure runs again", async () => {
    const [writer, eraser] = await writerAndEraser(url);
    writer.beforeNextInsert(() => eraser.trail.erase());
    await writer.history.transaction(() => writer.store(3));
    await writer.expectTrail([3]);
  });

  test("an erasure waits for a transaction that has stored the next revision", async () => {
    const [writer, eraser] = await writerAndEraser(url);
    let erasing;
    await writer.history.transaction(async () => {
      await writer.store(3);
      erasing = eraser.trail.erase();
      await Promise.race([erasing, sleep(1000)]);
    });
    expect(await erasing).toBe(3);
    expect(await writer.collection.countDocuments()).toBe(0);
  });
});

test.skipIf(!canStart.mongodb)(
  "storing needs only the rights to find and insert, and erasing to find and remove",
  async () => {
    const server = await startMongo({ password: "secret" });
    onTestFinished(() => server.stop());
    const { client, namespace } = openApp(server.url);
    async function appWith(action) {
      const privileges = [
        { resource: { db: "test", collection: namespace }, actions: ["find", action] },
      ];
      await client.db("admin").command({ createRole: action, privileges, roles: [] });
      await client.db("admin").command({ createUser: action, pwd: "secret", roles: [action] });
      return openApp(server.url.replace("root:", `${action}:`), { namespace, setup: false });
    }

    const writer = await appWith("insert");
    for (const n of [1, 2]) await writer.store(n);
    await writer.expectTrail([1, 2]);
    expect(await (await appWith("remove")).trail.erase()).toBe(2);
  },
);
