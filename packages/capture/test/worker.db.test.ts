// What the worker does on either database. Postgres stands for both, except where the source matters.
import { setTimeout as sleep } from "node:timers/promises";
import { createHistory, verify } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace, setups } from "../../../tests/support/setups.js";
import * as mongodb from "./mongodb/support.js";
import * as postgres from "./postgres/support.js";

const UPSERT = "INSERT INTO posts VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET title = $2";
const SOURCES = [
  {
    name: "Postgres",
    server: servers.postgres,
    async createApp(options) {
      const app = await postgres.createApp(postgres.POSTS, options);
      return { ...app, save: (id, title) => app.sql(UPSERT, [id, title]) };
    },
  },
  {
    name: "MongoDB",
    server: servers.mongodbReplicaSet,
    async createApp(options) {
      const app = await mongodb.createApp(options);
      return {
        ...app,
        save: (_id, title) => app.posts.replaceOne({ _id }, { title }, { upsert: true }),
      };
    },
  },
].filter(({ server }) => server);

const titlesOf = async ({ trail }, id) => (await trail(id)).map(({ data }) => data.title);

/** Three methods, with `store` passed through `around`. */
function storageWith(around) {
  const { store, list, get } = memoryStorage();
  return { list, get, store: (revision) => around(revision, () => store(revision)) };
}

describe.each(SOURCES)("a worker on $name", ({ createApp }) => {
  test("records in the background, and hands over to another when it closes", async () => {
    const app = await createApp();
    const first = await app.start({ worker: true });
    await first.flush();
    await app.start({ worker: true });
    await app.save(1, "a");
    await expect.poll(() => titlesOf(app, 1), { timeout: 30_000 }).toEqual(["a"]);
    await first.close();
    await app.save(1, "b");
    await expect.poll(() => titlesOf(app, 1), { timeout: 30_000 }).toEqual(["a", "b"]);
    await expect(first.flush()).rejects.toThrow("closed");
    expect(app.errors).toEqual([]);
  });

  test("keeps the changes while the storage is down, reports that, and catches up", async () => {
    let isDown = true;
    const app = await createApp({
      storage: storageWith((_, store) => (isDown ? Promise.reject(new Error("down")) : store())),
    });
    const capture = await app.start({ worker: true });
    await capture.flush();
    await app.save(1, "a");
    await app.save(1, "b");
    await expect(capture.flush()).rejects.toMatchObject({ code: "STORAGE" });
    await expect.poll(() => app.errors[0]?.code, { timeout: 30_000 }).toBe("STORAGE");
    expect(await capture.status()).toEqual({ waiting: 2, failed: 0, oldest: expect.any(Date) });
    isDown = false;
    await expect.poll(() => titlesOf(app, 1), { timeout: 30_000 }).toEqual(["a", "b"]);
  });

  test("lets the app's event loop run while it builds the revisions of one batch", async () => {
    const turnsSeen = new Set();
    let turn = 0;
    function slowMeta() {
      turnsSeen.add(turn);
      setImmediate(() => turn++);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      return {};
    }
    const app = await createApp({ types: { Post: { meta: slowMeta } } });
    const capture = await app.start();
    await capture.flush();
    for (const n of upTo(40)) await app.save(1, `title ${n}`);
    await capture.flush();
    expect(await titlesOf(app, 1)).toHaveLength(40);
    expect(turnsSeen.size).toBeGreaterThan(1);
  });

  test("lets no record that the storage keeps failing for hold up another", async () => {
    let failingId = "1";
    const app = await createApp({
      storage: storageWith(({ id }, store) =>
        id === failingId ? Promise.reject(new Error("no")) : store(),
      ),
    });
    const capture = await app.start();
    await capture.flush();
    for (const title of ["a", "b", "a"]) for (const id of [1, 2]) await app.save(id, title);
    await expect(capture.flush()).rejects.toThrow("no");
    expect([await titlesOf(app, 1), await titlesOf(app, 2)]).toEqual([[], ["a", "b", "a"]]);
    failingId = undefined;
    await capture.flush();
    expect([await titlesOf(app, 1), await titlesOf(app, 2)]).toEqual(
      Array(2).fill(["a", "b", "a"]),
    );
  });

  test("records once although answers get lost, and the app stores a revision in between", async () => {
    let count = 0;
    const app = await createApp({
      storage: storageWith(async ({ origin }, store) => {
        const isStored = await store();
        if (origin !== "app" && ++count % 2 === 0) throw new Error("lost");
        return isStored;
      }),
    });
    const capture = await app.start();
    await capture.flush();
    for (const title of ["a", "b", "a", "b", "a"]) await app.save(1, title);
    await expect(capture.flush()).rejects.toThrow("lost");
    await app.history.store({ title: "own" }, { type: "Post", id: 1, origin: "app" });
    await expect(capture.flush()).rejects.toThrow("lost");
    await capture.flush();
    expect(await titlesOf(app, 1)).toEqual(["a", "b", "own", "a", "b", "a"]);
  });

  test("sets a row over the size limit aside, and goes on with that record and the others", async () => {
    const app = await createApp();
    const huge = "x".repeat(5_000_000);
    await app.save(3, huge);
    const capture = await app.start();
    await capture.flush();
    for (const [id, title] of [
      [1, "a"],
      [1, huge],
      [1, "c"],
      [2, "b"],
    ])
      await app.save(id, title);
    await capture.flush();
    expect([await titlesOf(app, 1), await titlesOf(app, 2)]).toEqual([["a", "c"], ["b"]]);
    expect(await capture.status()).toEqual({ waiting: 0, failed: 2, oldest: null });
    expect(app.errors.map(({ code, record }) => [code, record.id])).toEqual([
      ["TOO_LARGE", "3"],
      ["TOO_LARGE", "1"],
    ]);
  });

  test("gives a row its first state although the baseline has begun again", async () => {
    const app = await createApp();
    await app.save(1, "a");
    const capture = await app.start();
    await app.save(1, "b");
    await sleep(2); // so that the new baseline has a later time
    await capture.baseline("posts");
    await app.save(1, "c");
    await capture.flush();
    const revisions = (await app.trail(1)).map(({ origin, data }) => [origin, data.title]);
    expect(revisions).toEqual([
      ["baseline", "a"],
      [null, "b"],
      [null, "c"],
    ]);
  });

  test("is refused if privacy rules are given under the table's name, and not its type", async () => {
    const app = await createApp({ types: { posts: { omit: ["title"] } } });
    await expect(app.start()).rejects.toThrow("Move them to `types.Post`");
  });

  test("applies the history's field rules, and reports its progress until it is aborted", async () => {
    const app = await createApp({ types: { Post: { ignore: ["title"] } } });
    const capture = await app.start();
    await capture.flush();
    await app.save(1, "a");
    await app.save(1, "b");
    await expect(capture.flush({ signal: AbortSignal.abort() })).rejects.toThrow("aborted");
    const progress = [];
    await capture.flush({ onProgress: (each) => progress.push(each) });
    expect([await titlesOf(app, 1), progress]).toEqual([["a"], [{ done: 2 }]]);
  });
});

describe
  .runIf(servers.postgres)
  .each(setups("memory", "postgres", "redis cluster", "mongodb", "sqlite"))(
  "into $name",
  (setup) => {
    test.each([false, true])(
      "many changes of one row are recorded in order, with compact: %s",
      async (compact) => {
        const storage = setup.open({ namespace: freshNamespace() });
        const app = await postgres.createApp(
          `${postgres.POSTS}; INSERT INTO posts VALUES (1, '0')`,
          { storage, compact },
        );
        const capture = await app.start();
        await app.sql(
          "DO $$ BEGIN FOR n IN 1..70 LOOP UPDATE posts SET title = n; END LOOP; END $$",
        );
        await capture.flush();
        expect(await titlesOf(app, 1)).toEqual(["0", ...upTo(70).map(String)]);
        expect(await verify(app.history)).toMatchObject({ ok: true, checked: 71 });
      },
    );
  },
);

test.runIf(servers.postgres)(
  "a baseline beside writers gives each row its old state first",
  async () => {
    const { sql, start, history } = await postgres.createApp(
      `${postgres.POSTS}; INSERT INTO posts SELECT generate_series(1, 2500), 'old'`,
    );
    const capture = await start();
    await sql(
      "UPDATE posts SET title = 'new' WHERE id % 100 = 0; DELETE FROM posts WHERE id = 2499",
    );
    let isDone = false;
    const flushing = capture.flush().finally(() => (isDone = true));
    const changed = new Set();
    for (let id = 2451; !isDone && id > 0; id -= 100) {
      await sql("UPDATE posts SET title = 'new' WHERE id = $1", [id]);
      changed.add(id);
    }
    await flushing;
    await capture.flush();

    for (const id of upTo(2500)) {
      const revisions = await history.of("Post", id).list({ order: "oldest" });
      const expected = [["create", "baseline", "old"]];
      if (id % 100 === 0 || changed.has(id)) expected.push(["update", null, "new"]);
      if (id === 2499) expected.push(["delete", null, "old"]);
      expect(revisions.map(({ event, origin, data }) => [event, origin, data.title])).toEqual(
        expected,
      );
    }
  },
);

test.runIf(servers.postgres)("closing the history stops the worker", async () => {
  const { sql, start, errors } = await postgres.createApp();
  const history = createHistory({ storage: "memory:" });
  await (await start({ history, worker: true })).flush();
  await history.close();
  const others = () =>
    sql(
      "SELECT FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'",
    );
  await expect.poll(others, { timeout: 30_000 }).toEqual([]);
  expect(errors).toEqual([]);
});

test.runIf(servers.postgres)(
  "a new baseline does not undo a transaction that was open at its start",
  async () => {
    const { sql, start, url, trail } = await postgres.createApp(
      `${postgres.POSTS}; INSERT INTO posts VALUES (2, 'a')`,
    );
    const client = await postgres.connectTo(url);
    let commitsAfterRead = false;
    async function query(text, values) {
      const result = await client.query(text, values);
      if (commitsAfterRead && text.includes(".read_rows($1")) await sql("COMMIT");
      return result;
    }
    const pool = { connect: async () => ({ query, release() {} }) };
    const capture = await start({ url: undefined, pool });
    await capture.flush();

    await sql(
      "BEGIN; UPDATE posts SET title = 'b'; INSERT INTO posts VALUES (1, 'b'); SELECT pg_sleep(0.002)",
    );
    await capture.baseline("posts");
    commitsAfterRead = true;
    await capture.flush();
    const summary = async (id) => (await trail(id)).map(({ event, data }) => [event, data.title]);
    expect(await summary(1)).toEqual([["create", "b"]]);
    expect(await summary(2)).toEqual([
      ["create", "a"],
      ["update", "b"],
    ]);
  },
);
