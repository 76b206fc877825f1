import { Redis } from "ioredis";
import { BSON, MongoClient } from "mongodb";
import { readFileSync } from "node:fs";
import pg from "pg";
import { createHistory, find, resolve, verify } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { writeGoldenTrail } from "./support/golden-trail.js";
import { freshNamespace, historyOn, setups } from "./support/setups.js";
import { openDatabase, sqliteUrl } from "./support/sqlite.js";

// A dump in golden/ is what a release stored. It must open in every later one, so never edit it.

const golden = (name) => readFileSync(new URL(`golden/${name}`, import.meta.url), "utf8");

const databases = {
  async postgres(url, namespace) {
    const pool = new pg.Pool({ connectionString: url, options: "-c timezone=UTC" });
    onTestFinished(() => pool.end());
    const texts = async (sql) =>
      (await pool.query({ text: sql, rowMode: "array" })).rows.map(([text]) =>
        text.replaceAll(namespace, "revisions"),
      );
    return {
      dump: async () => ({
        columns:
          await texts(`SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), nullif(attcollation, 0)::regcollation,
          CASE WHEN attnotnull THEN 'NOT NULL' END) FROM pg_attribute WHERE attrelid = '${namespace}'::regclass AND attnum > 0 ORDER BY attnum`),
        indexes: await texts(
          `SELECT indexdef FROM pg_indexes WHERE tablename = '${namespace}' ORDER BY indexname`,
        ),
        rows: await texts(`SELECT r::text FROM ${namespace} r ORDER BY type, id, number`),
      }),
      async load({ rows }) {
        await pool.query(golden("postgres.sql").replaceAll("revisions", namespace));
        await pool.query(
          `INSERT INTO ${namespace} SELECT * FROM unnest($1::text[]::${namespace}[])`,
          [rows],
        );
      },
    };
  },

  async redis(url, namespace) {
    const client = new Redis(url);
    onTestFinished(() => client.disconnect());
    return {
      async dump() {
        const keys = (await client.scanStream({ match: `${namespace}:*`, count: 10_000 }).toArray())
          .flat()
          .sort();
        const sets = await Promise.all(
          keys.map((key) => client.zrange(key, "0", "-1", "WITHSCORES")),
        );
        return Object.fromEntries(
          keys.map((key, index) => [key.slice(namespace.length), sets[index].flat().map(String)]),
        );
      },
      load: (sets) =>
        Promise.all(
          Object.entries(sets).map(([key, pairs]) =>
            client.zadd(namespace + key, ...pairs.toReversed()),
          ),
        ),
    };
  },

  async mongodb(url, namespace) {
    const client = new MongoClient(url);
    onTestFinished(() => client.close());
    const collection = client.db().collection(namespace);
    return {
      async dump() {
        const documents = await collection.find().sort({ _id: 1 }).toArray();
        for (const { storedAt } of documents) storedAt.setTime(0); // the one field that is not fixed
        return {
          indexes: await collection.indexes(),
          documents: documents.map((document) =>
            BSON.EJSON.serialize(document, { relaxed: false }),
          ),
        };
      },
      async load({ indexes, documents }) {
        await collection.createIndexes(indexes.slice(1));
        await collection.insertMany(documents.map((document) => BSON.EJSON.deserialize(document)));
      },
    };
  },

  async sqlite(_, namespace) {
    const database = openDatabase(sqliteUrl(namespace));
    onTestFinished(() => database.close());
    const texts = (sql) =>
      database
        .prepare(sql)
        .raw()
        .all()
        .map((row) => JSON.stringify(row).replaceAll(namespace, "revisions"));
    const stored = `row_id, format, type, id, number, event, at, actor, origin, content_id, cid,
      parent, fields, meta, data`;
    return {
      dump: async () => ({
        schema: texts("SELECT type, name FROM sqlite_schema ORDER BY name"),
        rows: texts(`SELECT ${stored} FROM ${namespace} ORDER BY row_id`),
        fields: texts(`SELECT * FROM "${namespace}$fields"`),
      }),
      async load({ rows }) {
        database.exec(golden("sqlite.sql").replaceAll("revisions", namespace));
        for (const values of rows.map((row) => JSON.parse(row))) {
          const insert = `INSERT INTO ${namespace} (${stored}) VALUES (${values.map(() => "?")})`;
          database.prepare(insert).run(values);
        }
      },
    };
  },
};

describe.each(setups("postgres", "redis", "mongodb", "sqlite"))("$name", (setup) => {
  const { name, server } = setup;

  test("stores exactly the golden dump", async () => {
    const namespace = freshNamespace();
    await writeGoldenTrail(historyOn(setup, { namespace }));
    const { dump } = await databases[name](server, namespace);
    expect(await dump()).toEqual(JSON.parse(golden(`${name}.json`)));
  });

  test("reads, searches and continues the golden dump", async () => {
    const namespace = freshNamespace();
    await (await databases[name](server, namespace)).load(JSON.parse(golden(`${name}.json`)));
    const history = historyOn(setup, { namespace });
    const reference = createHistory({ storage: "memory:" });
    await writeGoldenTrail(reference);

    const { revisions } = await find(reference);
    expect(revisions).toHaveLength(4);
    expect(await find(history)).toEqual({ revisions });
    expect(await resolve(history, revisions[1].cid)).toEqual(revisions[1]);
    expect((await history.of("Post", "hello").revert(1)).revision.number).toBe(4);
    expect(await verify(history)).toEqual({ ok: true, checked: 5, problems: [] });
  });
});
