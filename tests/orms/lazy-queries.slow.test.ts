// These queries do nothing until their `then` is called. Each has a hook that stores a revision.
import { join } from "node:path";
import { createHistory } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { servers } from "../support/servers.js";
import { newMongodbDatabase, newPostgresDatabase } from "./databases.js";
import { INSTALLED, requireOrm } from "./install.js";

const POST = { id: 1, title: "Hello", views: 0 };

function openKnex(connection) {
  const db = requireOrm("knex")({ client: "pg", connection });
  onTestFinished(() => db.destroy());
  return db;
}

/** Each returns a query that has not started, and that calls `hook` when it runs. */
const LAZY_QUERIES = {
  async prisma(connectionString, hook) {
    const { PrismaClient } = await import(join(INSTALLED, "generated/client.ts"));
    const { PrismaPg } = requireOrm("@prisma/adapter-pg");
    const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString }) });
    onTestFinished(() => prisma.$disconnect());
    const create = ({ args, query }) => query(args).then(hook);
    return () => prisma.$extends({ query: { post: { create } } }).post.create({ data: POST });
  },
  drizzle(url, hook) {
    const { drizzle } = requireOrm("drizzle-orm/node-postgres");
    const { integer, pgTable } = requireOrm("drizzle-orm/pg-core");
    const db = drizzle(url, { logger: { logQuery: hook } });
    onTestFinished(() => db.$client.end());
    return () => db.insert(pgTable("posts", { id: integer() })).values({ id: 1 });
  },
  knex(url, hook) {
    const db = openKnex(url);
    return () => db("posts").insert(POST).on("query-response", hook);
  },
  objection(url, hook) {
    class Post extends requireOrm("objection").Model {
      static tableName = "posts";
      $afterInsert() {
        return hook();
      }
    }
    const db = openKnex(url);
    return () => Post.query(db).insert(POST);
  },
  async mongoose(_url, hook) {
    const mongoose = requireOrm("mongoose");
    const connection = await mongoose.createConnection(newMongodbDatabase()).asPromise();
    onTestFinished(() => connection.close());
    const schema = new mongoose.Schema({ title: String }).post("updateOne", () => hook());
    const Post = connection.model("Post", schema);
    return () => Post.updateOne({}, { title: "Hello" }, { upsert: true });
  },
};

describe.runIf(servers.postgres && servers.mongodbReplicaSet).for(Object.keys(LAZY_QUERIES))(
  "a lazy query of %s",
  (orm) => {
    async function setUp() {
      const url = await newPostgresDatabase();
      const history = createHistory({ storage: url });
      onTestFinished(() => history.close());
      const writes = [];
      const query = await LAZY_QUERIES[orm](url, () => {
        writes.push(history.store(POST, { type: "Post" }));
        return writes.at(-1);
      });
      return { history, query, writes, trail: history.of("Post", 1) };
    }

    test("runs inside the scope that returns it", async () => {
      const { history, query, writes } = await setUp();
      await history.run({ actor: "outer" }, async () => {
        await history.run({ actor: "inner" }, query);
      });
      const results = await Promise.all(writes);
      expect(results.map(({ revision }) => revision.actor)).toEqual(["inner"]);
    });

    test("runs inside the transaction that returns it", async () => {
      const { history, query, writes, trail } = await setUp();
      // A deferred constraint makes the COMMIT fail, after the query has succeeded.
      const failing = history.transaction(({ client }) => {
        void client.query(`CREATE TABLE once (n int UNIQUE DEFERRABLE INITIALLY DEFERRED);
          INSERT INTO once VALUES (1), (1)`);
        return query();
      });
      await expect(failing).rejects.toMatchObject({ cause: { code: "23505" } });
      expect(await Promise.all(writes)).toMatchObject([{ changed: true }]);
      expect(await trail.list()).toEqual([]);
    });
  },
);
