// Writers run seeded random statements while workers are killed. Each writer has ids of its own, and
// reads them back after each statement. What it sees change is what the history must hold.
import { startMongo } from "@revtrail/test-servers";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { createHistory, find, verify } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import * as mongodb from "../packages/capture/test/mongodb/support.js";
import * as postgres from "../packages/capture/test/postgres/support.js";
import { root, upTo } from "./support/run.js";
import { canStart, servers } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

const WRITERS = 3;
const IDS_PER_WRITER = 30;
const KILLS = 16;

/** Returns a function that gives a whole number below its argument. */
function seededRandom(seed) {
  return (limit) => Math.floor(((seed = (seed * 48271) % 2147483647) / 2147483647) * limit);
}

// Every write sets `version` to a new number, so none is without effect.
async function postgresApp() {
  const app = await postgres.createApp("CREATE TABLE posts (id int PRIMARY KEY, version int)");
  let alterCount = 0;
  const alterations = [
    "ADD extra int DEFAULT 7",
    "RENAME extra TO other",
    "ALTER other TYPE text",
    "DROP other",
  ];
  return {
    ...app,
    rows: () => app.sql("SELECT * FROM posts"),
    alter: () => app.sql(`ALTER TABLE posts ${alterations[alterCount++ % alterations.length]}`),
    async connect() {
      const client = await postgres.connectTo(app.url);
      const sql = async (text, ...values) => (await client.query(text, values)).rows;
      return {
        read: (from, to) => sql("SELECT * FROM posts WHERE id BETWEEN $1 AND $2", from, to),
        upsert: (from, to, version) =>
          sql(
            "INSERT INTO posts SELECT generate_series($1::int, $2::int), $3 ON CONFLICT (id) DO UPDATE SET version = $3",
            from,
            to,
            version,
          ),
        update: (from, to, version) =>
          sql("UPDATE posts SET version = $3 WHERE id BETWEEN $1 AND $2", from, to, version),
        remove: (from, to) => sql("DELETE FROM posts WHERE id BETWEEN $1 AND $2", from, to),
        move: (from, to, version) =>
          sql(
            "UPDATE posts SET id = $2, version = $3 WHERE id = $1 AND NOT EXISTS (SELECT FROM posts WHERE id = $2)",
            from,
            to,
            version,
          ),
        // The lock keeps the columns as they are until the writer has read its rows back.
        begin: () => sql("BEGIN; LOCK posts IN ROW EXCLUSIVE MODE"),
        end: (commits) => sql(commits ? "COMMIT" : "ROLLBACK"),
        needsTransaction: true,
      };
    },
  };
}

async function mongodbApp() {
  const server = await startMongo({ replicaSet: true });
  onTestFinished(() => server.stop());
  const app = await mongodb.createApp({ codecs: [] }, server.url);
  // A killed worker may leave a transaction open. By default the next one would wait a minute for it.
  await app.client.db("admin").command({ setParameter: 1, transactionLifetimeLimitSeconds: 10 });
  const { posts } = app;
  return {
    ...app,
    rows: () => posts.find().toArray(),
    alter() {}, // its fields come and go with its updates
    async connect() {
      const session = app.client.startSession();
      const between = ($gte, $lte) => ({ _id: { $gte, $lte } });
      return {
        read: (from, to) => posts.find(between(from, to), { session }).toArray(),
        upsert(from, to, version) {
          const replace = (n) => ({
            replaceOne: { filter: { _id: from + n - 1 }, replacement: { version }, upsert: true },
          });
          return posts.bulkWrite(upTo(to - from + 1).map(replace), { session });
        },
        update: (from, to, version) =>
          posts.updateMany(
            between(from, to),
            {
              $set: { version },
              ...(version % 2 ? { $inc: { extra: 1 } } : { $rename: { extra: "other" } }),
            },
            { session },
          ),
        remove: (from, to) => posts.deleteMany(between(from, to), { session }),
        async move(from, to, version) {
          if (await posts.findOne({ _id: to }, { session })) return;
          const moved = await posts.findOneAndDelete({ _id: from }, { session });
          if (moved) await posts.insertOne({ ...moved, _id: to, version }, { session });
        },
        begin: () => session.startTransaction(),
        end: (commits) => (commits ? session.commitTransaction() : session.abortTransaction()),
      };
    },
  };
}

const idOf = (row) => row.id ?? row._id;

/** Runs one statement, or one transaction. Returns the committed changes as [id, event, data]. */
async function writeOnce(writer, firstId, random, nextVersion) {
  const lastId = firstId + IDS_PER_WRITER - 1;
  const read = async () =>
    new Map((await writer.read(firstId, lastId)).map((row) => [idOf(row), row]));
  const statementCount = [1, 1, 2, 4][random(4)];
  const isTransaction = statementCount > 1 || writer.needsTransaction;
  const changes = [];

  if (isTransaction) await writer.begin();
  let before = await read();
  for (let count = 0; count < statementCount; count++) {
    const from = firstId + random(IDS_PER_WRITER);
    const to = Math.min(lastId, from + [0, 0, 3, 20][random(4)]);
    await writer[["upsert", "upsert", "update", "update", "remove", "move"][random(6)]](
      from,
      to,
      nextVersion(),
    );
    const after = await read();
    for (const [id, row] of before) if (!after.has(id)) changes.push([id, "delete", row]);
    for (const [id, row] of after) {
      if (row.version !== before.get(id)?.version)
        changes.push([id, before.has(id) ? "update" : "create", row]);
    }
    before = after;
  }
  const commits = !isTransaction || random(5) > 0;
  if (isTransaction) await writer.end(commits);
  return commits ? changes : [];
}

async function startWorker(args) {
  const options = { cwd: root, stdio: ["ignore", "pipe", "ignore"] };
  const child = spawn(process.execPath, ["tests/programs/capture-worker.js", ...args], options);
  const exited = once(child, "exit");
  const kill = () => child.kill("SIGKILL") && exited;
  onTestFinished(kill);
  // On a busy machine its set-up may run into the short time-out.
  const isReady = await Promise.race([once(child.stdout, "data"), exited.then(() => false)]);
  return isReady ? kill : startWorker(args);
}

const CASES = [
  {
    source: "Postgres",
    createApp: postgresApp,
    server: servers.postgres,
    elsewhere: servers.redis,
  },
  {
    source: "MongoDB",
    createApp: mongodbApp,
    server: canStart.mongodb,
    elsewhere: servers.postgres,
  },
].filter(({ server, elsewhere }) => server && elsewhere);

describe.each(CASES)("while the workers on $source are killed", ({ createApp, elsewhere }) => {
  test.each(["the same", "another"])(
    "each committed change is recorded once and in order, in %s database",
    async (place) => {
      const app = await createApp();
      const [storage, namespace] = [place === "another" ? elsewhere : app.url, freshNamespace()];
      const history = createHistory({ storage, namespace });
      onTestFinished(() => history.close());
      await (await app.connect()).upsert(0, IDS_PER_WRITER * WRITERS - 1, 0);
      const expected = new Map((await app.rows()).map((row) => [idOf(row), []]));
      const capture = await app.start({ history });

      let isOver = false;
      let version = 0;
      async function keepWriting(number) {
        const [writer, random] = [await app.connect(), seededRandom(number * 7919)];
        while (!isOver) {
          const changes = await writeOnce(
            writer,
            (number - 1) * IDS_PER_WRITER,
            random,
            () => ++version,
          );
          for (const [id, ...change] of changes) expected.get(id).push(change);
          await sleep(10);
        }
      }

      /** Each kill waits for a new revision, so that it hits a worker that is recording. */
      async function keepKilling() {
        const random = seededRandom(104729);
        const newestCid = async () => (await find(history, { limit: 1 })).revisions[0]?.cid;
        for (const round of upTo(KILLS)) {
          const cid = await newestCid();
          const kills = await Promise.all(
            upTo(1 + (round % 2)).map(() => startWorker([app.url, storage, namespace])),
          );
          await expect.poll(newestCid, { timeout: 120_000, interval: 10 }).not.toBe(cid);
          await sleep(random(60));
          await Promise.all(kills.map((kill) => kill()));
          if (round % 2 === 1) await app.alter();
        }
      }
      await Promise.all([
        keepKilling().finally(() => (isOver = true)),
        ...upTo(WRITERS).map(keepWriting),
      ]);
      await capture.flush();

      const rows = new Map((await app.rows()).map((row) => [idOf(row), row]));
      for (const [id, changes] of expected) {
        const trail = history.of("Post", id);
        const [first, ...later] = await trail.list({ order: "oldest", limit: 1000 });
        expect([first.origin, first.data.version]).toEqual(["baseline", 0]);
        const written = later.filter(({ origin }) => origin !== "baseline");
        expect(written.map(({ event, data }) => [event, data])).toEqual(changes);
        expect((await trail.current())?.data).toEqual(rows.get(id));
      }
      expect([...expected.values()].flat().length).toBeGreaterThan(50 * KILLS);
      expect(await verify(history)).toMatchObject({ ok: true });
      expect(await capture.status()).toEqual({ waiting: 0, failed: 0, oldest: null });
      expect(app.errors).toEqual([]);
    },
  );
});
