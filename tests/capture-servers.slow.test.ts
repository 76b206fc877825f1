// Capture on servers that a test may break.
import { startMongo, startMongoReplicaSet, startPostgres } from "@revtrail/test-servers";
import pg from "pg";
import { createHistory } from "revtrail";
import { capturePostgres } from "revtrail/capture";
import { describe, expect, onTestFinished, test } from "vitest";
import { createApp, createCapturedApp } from "../packages/capture/test/mongodb/support.js";
import { upTo } from "./support/run.js";
import { canStart } from "./support/servers.js";

const PATIENT = { timeout: 120_000, interval: 500 };

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

describe.runIf(canStart.mongodb)("on MongoDB, capture", () => {
  test("says so, and takes a new baseline, if the oplog has lost its position", async () => {
    const server = await started(startMongo({ replicaSet: true, syncDelay: 1 }));
    const { client, db, posts, capture, changes, errors } = await createCapturedApp({}, server.url);
    await posts.insertMany([
      { _id: 1, title: "a" },
      { _id: 2, title: "a" },
    ]);
    await capture.flush();
    await posts.updateOne({ _id: 1 }, { $set: { title: "b" } });
    await posts.deleteOne({ _id: 2 });

    // The oplog holds 256 MB.
    const oplog = client.db("local").collection("oplog.rs");
    await expect
      .poll(async () => {
        for (const n of upTo(8)) {
          await db
            .collection("filler")
            .replaceOne({}, { text: `${Math.random()}`.repeat(500_000 + n) }, { upsert: true });
        }
        return (await oplog.find().sort({ $natural: 1 }).limit(1).next()).ns;
      }, PATIENT)
      .toBe(`${db.databaseName}.filler`);

    await expect(capture.status()).rejects.toThrow("no longer reaches back");
    expect((await changes(1)).at(-1)).toEqual(["update", { _id: 1, title: "b" }]);
    expect((await changes(2)).at(-1)).toEqual(["delete", { _id: 2, title: "a" }]);
    expect(errors.map(String)).toEqual([expect.stringContaining("no longer reaches back")]);
  });

  test("misses and repeats nothing through a failover", async () => {
    const set = await started(startMongoReplicaSet());
    const { posts, start, trail } = await createApp({}, set.url);
    const capture = await start({ worker: true });
    await capture.flush();
    for (const n of upTo(60)) {
      // The app's own write can fail on a connection to the dead member. Repeating it changes nothing.
      const save = () => posts.replaceOne({ _id: 1 }, { n }, { upsert: true });
      await expect.poll(save, PATIENT).toMatchObject({ acknowledged: true });
      if (n === 30) await (await set.primary()).kill();
    }
    await expect.poll(() => capture.flush().then(() => true), PATIENT).toBe(true);
    expect((await trail(1)).map(({ data }) => data.n)).toEqual(upTo(60));
  });

  test("is refused by version 5, with the reason", async () => {
    const server = await started(startMongo({ replicaSet: true, version: 5 }));
    await expect((await createApp({}, server.url)).start()).rejects.toThrow("MongoDB 6 or later");
  });

  test("names the right that its set-up lacks, and needs only readWrite after that", async () => {
    const server = await started(startMongo({ replicaSet: true, password: "test" }));
    const { db, posts, start, url, trail } = await createApp({}, server.url);
    await db.command({ createUser: "app", pwd: "test", roles: ["readWrite"] });
    const asApp = url.replace("root:", "app:").replace("&authSource=admin", "");
    await expect(start({ url: asApp })).rejects.toThrow("dbAdmin");
    await start();
    await posts.insertOne({ _id: 1 });
    await (await start({ url: asApp })).flush();
    expect(await trail(1)).toHaveLength(1);
  });
});

test.runIf(canStart.postgres)("a worker goes on after Postgres has crashed", async () => {
  const server = await started(startPostgres({ durable: true }));
  const { url } = server;
  const pool = new pg.Pool({ connectionString: url }).on("error", () => {});
  await pool.query(
    "CREATE TABLE posts (id int PRIMARY KEY, n int); INSERT INTO posts VALUES (1, 0)",
  );
  const history = createHistory({ storage: url });
  const errors = [];
  const capture = await capturePostgres(history, {
    url,
    tables: { posts: "Post" },
    onError: (error) => errors.push(error),
  });
  onTestFinished(() => Promise.all([capture.close(), history.close(), pool.end()]));

  for (const n of upTo(400)) {
    await pool.query("UPDATE posts SET n = $1", [n]);
    if (n !== 200) continue;
    await server.kill();
    await expect.poll(() => errors[0]?.code, PATIENT).toBe("STORAGE");
    await server.restart();
  }
  const recorded = async () =>
    (await history.of("Post", 1).list({ order: "oldest", limit: 1000 })).map(({ data }) => data.n);
  await expect.poll(recorded, PATIENT).toEqual([0, ...upTo(400)]);
});
