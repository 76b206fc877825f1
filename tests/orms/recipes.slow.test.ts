// The blocks in docs/orms.md are excerpts of app/recipes. Here they run on the built package.
import { MongoClient } from "mongodb";
import { fork } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { createHistory } from "revtrail";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { upTo } from "../support/run.js";
import { servers } from "../support/servers.js";
import { newMongodbDatabase, newPostgresDatabase } from "./databases.js";
import { compileApp } from "./install.js";

const ROUNDS = 40;
const UPDATES_PER_PROCESS = 10;

let folder, compilerOutput;
beforeAll(async () => {
  ({ folder, compilerOutput } = await compileApp());
});
afterAll(() => rmSync(folder, { recursive: true }));

test("every recipe passes the type check", () => {
  expect(compilerOutput).toBe("");
});

// The tests reach the app's table without the ORM.
async function postgresTable() {
  const url = await newPostgresDatabase();
  const pool = new pg.Pool({ connectionString: url });
  return {
    url,
    insert: (id) => pool.query("INSERT INTO posts VALUES ($1, 'Hello', 0)", [id]),
    read: async (id) => (await pool.query("SELECT * FROM posts WHERE id = $1", [id])).rows[0],
    close: () => pool.end(),
  };
}

async function mongodbTable() {
  const url = newMongodbDatabase();
  const client = new MongoClient(url);
  const posts = client.db().collection("posts");
  return {
    url,
    insert: (_id) => posts.insertOne({ _id, title: "Hello", views: 0 }),
    read: async (_id) => (await posts.findOne({ _id })) ?? undefined,
    close: () => client.close(),
  };
}

async function startWorker(orm, url) {
  const child = fork(join(folder, "worker.js"), [orm], {
    env: { ...process.env, DATABASE_URL: url },
    execArgv: [],
  });
  const exited = once(child, "exit");
  async function nextMessage() {
    const died = exited.then(() => Promise.reject(new Error("The worker has ended.")));
    const [message] = await Promise.race([once(child, "message"), died]);
    return message;
  }
  await nextMessage();
  return {
    /** Returns each call's error message, or null. */
    perform(calls) {
      child.send(calls);
      return nextMessage();
    },
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

const RECIPES = [
  ...["prisma", "drizzle", "typeorm", "sequelize", "knex"].map((orm) => ({
    orm,
    server: servers.postgres,
    openTable: postgresTable,
  })),
  { orm: "mongoose", server: servers.mongodbReplicaSet, openTable: mongodbTable },
];

describe.for(RECIPES.filter(({ server }) => server))("$orm", ({ orm, openTable }) => {
  let table, history, workers;
  let lastId = 0;
  beforeAll(async () => {
    table = await openTable();
    history = createHistory({ storage: table.url });
    workers = await Promise.all([startWorker(orm, table.url), startWorker(orm, table.url)]);
    return () =>
      Promise.all([...workers.map(({ stop }) => stop()), history.close(), table.close()]);
  });

  async function newPost() {
    await table.insert(++lastId);
    return { id: lastId, trail: history.of("Post", lastId) };
  }

  async function call(name, ...args) {
    expect(await workers[0].perform([{ name, args }])).toEqual([null]);
  }

  /** `callFor(worker, index)` returns one call of that worker. None may fail. */
  async function race(callFor) {
    const errors = await Promise.all(
      workers.map(({ perform }, worker) =>
        perform(upTo(UPDATES_PER_PROCESS).map((index) => callFor(worker, index))),
      ),
    );
    expect(errors.flat().filter(Boolean)).toEqual([]);
  }

  test("a rollback leaves no revision, and the row as it was", async () => {
    const { id, trail } = await newPost();
    const before = await table.read(id);
    for (const name of ["updatePost", "deletePost"]) {
      const calls = [{ name, args: [id, { title: "Lost" }], rollBack: true }];
      expect(await workers[0].perform(calls)).toEqual(["rolled back"]);
    }
    expect(await trail.list()).toEqual([]);
    expect(await table.read(id)).toEqual(before);
  });

  test("a revert is written back, and rolls back with its transaction", async () => {
    const { id, trail } = await newPost();
    await call("updatePost", id, { title: "Good" });
    await call("updatePost", id, { title: "Bad", views: 9 });
    await workers[0].perform([{ name: "revertPost", args: [id, 1], rollBack: true }]);
    expect(await table.read(id)).toMatchObject({ title: "Bad", views: 9 });

    await call("revertPost", id, 1);
    expect(await table.read(id)).toMatchObject({ title: "Good", views: 0 });
    expect((await trail.list()).map(({ event }) => event)).toEqual(["revert", "update", "create"]);
  });

  if (orm === "mongoose") {
    test("a revert removes a field that was added since", async () => {
      const { id } = await newPost();
      await call("updatePost", id, { title: "Good" });
      await call("updatePost", id, { subtitle: "Added" });
      await call("revertPost", id, 1);
      expect(await table.read(id)).toEqual({ _id: id, title: "Good", views: 0 });
    });
  }

  test("the deletion of a row that has no history yet is recorded with its data", async () => {
    const { id, trail } = await newPost();
    const data = await table.read(id);
    await call("deletePost", id);
    expect(await table.read(id)).toBeUndefined();
    expect(await trail.list()).toMatchObject([{ number: 1, event: "delete", data }]);
  });

  test.for([
    { what: "one column", columns: ["title", "title"] },
    { what: "different columns", columns: ["title", "views"] },
  ])(
    "two processes that update $what leave the newest revision equal to the row",
    { timeout: 600_000 },
    async ({ columns }) => {
      const { id, trail } = await newPost();
      await call("updatePost", id, { title: "Start" });
      for (const round of upTo(ROUNDS)) {
        await race((worker, index) => {
          const unique = round * 1000 + worker * 100 + index;
          const changes = columns[worker] === "views" ? { views: unique } : { title: `${unique}` };
          return { name: "updatePost", args: [id, changes], actor: `${unique}` };
        });
        expect((await trail.newest()).data).toEqual(await table.read(id));
      }

      // Each update wrote its actor's name, so a revision must show only that change.
      const updates = await trail.list({ after: 1, limit: 1000 });
      expect(updates).toHaveLength(ROUNDS * workers.length * UPDATES_PER_PROCESS);
      const changedValues = updates.map(({ fields, data }) => fields.map((key) => `${data[key]}`));
      expect(changedValues).toEqual(updates.map(({ actor }) => [actor]));
    },
  );

  test("reverts that race with updates do not deadlock", async () => {
    const { id, trail } = await newPost();
    await call("updatePost", id, { title: "First" });
    await race((worker, index) =>
      worker === 0
        ? { name: "revertPost", args: [id, 1] }
        : { name: "updatePost", args: [id, { views: index }] },
    );
    expect((await trail.newest()).data).toEqual(await table.read(id));
  });
});
