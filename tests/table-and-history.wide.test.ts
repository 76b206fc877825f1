import { Kysely, PostgresDialect } from "kysely";
import { MongoClient } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { createHistory } from "revtrail";
import { mongodbStorage } from "revtrail/mongodb";
import { postgresSchema, postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { signal, upTo } from "./support/run.js";
import { servers } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";
import { byTier } from "./support/tiers.js";

// Each app has a table of posts. `write` saves a row, and `titleOf` reads one back.

const type = "Post";
const CONFLICTS = ["40001", "40P01"];

async function postgresApp({ url, level, compact }, { createSql, write }) {
  const pool = new pg.Pool({ connectionString: url });
  onTestFinished(() => pool.end());
  const [namespace, table] = [freshNamespace(), freshNamespace()];
  await pool.query(postgresSchema({ namespace }) + createSql(table, namespace));
  const storage = postgresStorage({ pool, namespace });
  const history = createHistory({ storage, compact });

  async function transaction(work) {
    try {
      return await history.transaction(async ({ client }) => {
        await client.query(`SET TRANSACTION ISOLATION LEVEL ${level}`);
        return work({ client });
      });
    } catch (error) {
      if (CONFLICTS.includes(error.cause?.code ?? error.code)) return transaction(work);
      throw error;
    }
  }
  return {
    history,
    transaction,
    write: ({ client }, post, revision) => write(client, table, post, revision),
    titleOf: async (id) =>
      (await pool.query(`SELECT title FROM ${table} WHERE id = $1`, [id])).rows[0]?.title,
  };
}

const strictMode = (settings) =>
  postgresApp(settings, {
    createSql: (table, revisions) => `CREATE TABLE ${table} (
      id text PRIMARY KEY, title text, revision_type text DEFAULT 'Post', current_revision bigint,
      FOREIGN KEY (revision_type, id, current_revision) REFERENCES ${revisions} (type, id, number))`,
    write: (client, table, { id, title }, revision) =>
      client.query(
        `INSERT INTO ${table} (id, title, current_revision) VALUES ($1, $2, $3)
         ON CONFLICT (id) DO UPDATE SET title = $2, current_revision = $3`,
        [id, title, revision.number],
      ),
  });

const kysely = (settings) =>
  postgresApp(settings, {
    createSql: (table) => `CREATE TABLE ${table} (id text PRIMARY KEY, title text)`,
    write(client, table, post) {
      const borrowed = { query: client.query.bind(client), release() {} };
      const pool = { connect: async () => borrowed, async end() {} };
      const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
      return db
        .insertInto(table)
        .values(post)
        .onConflict((conflict) => conflict.column("id").doUpdateSet(post))
        .execute();
    },
  });

async function mongodb({ url, extraFields = () => ({}) }) {
  const client = new MongoClient(url);
  onTestFinished(() => client.close());
  const posts = await client.db().createCollection(freshNamespace());
  const storage = mongodbStorage({ db: client.db(), namespace: freshNamespace() });
  const history = createHistory({ storage });
  return {
    history,
    transaction: (work) => history.transaction(work),
    write: ({ session }, { id, title }) =>
      posts.updateOne(
        { _id: id },
        { $set: { title, ...extraFields() } },
        { session, upsert: true },
      ),
    titleOf: async (id) => (await posts.findOne({ _id: id }))?.title,
  };
}

const READ_COMMITTED = { url: servers.postgres, level: "READ COMMITTED" };
const levels = byTier({
  narrow: ["READ COMMITTED"],
  full: ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"],
});
const apps = [
  ...levels.flatMap((level) => [
    { name: `strict mode, ${level}`, open: strictMode, url: servers.postgres, level },
    { name: `Kysely, ${level}`, open: kysely, url: servers.postgres, level },
  ]),
  { name: "Kysely, compact", open: kysely, ...READ_COMMITTED, compact: true },
  { name: "Kysely, PgBouncer", open: kysely, ...READ_COMMITTED, url: servers.pgbouncer },
  { name: "MongoDB", open: mongodb, url: servers.mongodbReplicaSet },
  {
    name: "MongoDB, where every save changes the document",
    open: mongodb,
    url: servers.mongodbReplicaSet,
    extraFields: () => ({ savedBy: Math.random() }),
  },
].filter(({ url }) => url);

/** Returns a transaction's work, which stores a post and then writes its row. */
const saving = (app, id, title) => async (handles) => {
  const { revision } = await app.history.store({ id, title }, { type });
  await app.write(handles, { id, title }, revision);
};

/** Runs `first` and keeps its transaction open, until `second` has ended or seems to be blocked. */
async function overlap(app, first, second) {
  const isOpen = signal();
  const secondEnded = isOpen.fired.then(() => app.transaction(second));
  await app.transaction(async (handles) => {
    await first(handles);
    isOpen.fire();
    await Promise.race([secondEnded, sleep(100)]);
  });
  await secondEnded;
}

async function expectAgreement(app, id) {
  const { data } = await app.history.of(type, id).newest();
  expect(data.title).toBe(await app.titleOf(id));
}

describe.each(apps)("$name", (settings) => {
  test.each([
    ["B", "A"],
    ["A", "B"],
  ])("row A and its history agree when saves of %s and %s overlap", async (first, second) => {
    const app = await settings.open(settings);
    await app.transaction(saving(app, "1", "A"));
    await overlap(app, saving(app, "1", first), saving(app, "1", second));
    await expectAgreement(app, "1");
  });

  test("they agree after races between a change and a save of the old value", async () => {
    const app = await settings.open(settings);
    for (const id of upTo(byTier({ narrow: 3, full: 40 })).map(String)) {
      await app.transaction(saving(app, id, "A"));
      await Promise.all(["B", "A"].map((title) => app.transaction(saving(app, id, title))));
      await expectAgreement(app, id);
    }
  });
});

describe.skipIf(!servers.postgres)("while another transaction is changing the record", () => {
  const REPLACE_WITH_A = [{ op: "replace", path: "/title", value: "A" }];

  test.each([
    ["a patch", (history) => history.of(type, "1").patch(REPLACE_WITH_A)],
    ["a revert", (history) => history.of(type, "1").revert(1)],
    ["storeMany", (history) => history.storeMany([{ id: "1", title: "A" }], { type })],
  ])("%s to the old value is recorded", async (_, record) => {
    const app = await kysely(READ_COMMITTED);
    await app.transaction(saving(app, "1", "A"));
    await overlap(app, saving(app, "1", "B"), async (handles) => {
      await record(app.history);
      await app.write(handles, { id: "1", title: "A" });
    });
    await expectAgreement(app, "1");
  });

  test("a second deletion of a record that is being restored is recorded", async () => {
    const app = await kysely(READ_COMMITTED);
    const trail = app.history.of(type, "1");
    await app.history.store({ id: "1", title: "A" }, { type });
    await trail.markDeleted();
    await overlap(app, saving(app, "1", "B"), () => trail.markDeleted());
    const events = (await trail.list({ order: "oldest" })).map(({ event }) => event);
    expect(events).toEqual(["create", "delete", "create", "delete"]);
  });

  test("a save of the old value starts a new trail after an erasure", async () => {
    const app = await kysely(READ_COMMITTED);
    await app.transaction(saving(app, "1", "A"));
    await overlap(app, () => app.history.of(type, "1").erase(), saving(app, "1", "A"));
    expect(await app.history.of(type, "1").list()).toMatchObject([{ data: { title: "A" } }]);
  });
});
