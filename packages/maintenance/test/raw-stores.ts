import { Cluster, Redis } from "ioredis";
import { MongoClient } from "mongodb";
import pg from "pg";
import { fromMember, keysOf, toMember } from "../../../adapters/redis/src/layout.js";
import { servers } from "../../../tests/support/servers.js";
import { openDatabase, sqliteUrl } from "../../../tests/support/sqlite.js";

// Each database as its own driver sees it. A `place` is a revision's type, id and number.

function postgres() {
  const pool = new pg.Pool({ connectionString: servers.postgres });
  const where = "WHERE type = $1 AND id = $2 AND number = $3";
  return {
    async alter(namespace, { type, id, number }, changes) {
      const columns = Object.keys(changes).map(
        (field, index) => `${field.replace("contentId", "content_id")} = $${index + 4}`,
      );
      const values = Object.entries(changes).map(([field, value]) =>
        field === "at" && typeof value === "number" ? new Date(value) : value,
      );
      const sql = `UPDATE ${namespace} SET ${columns.join()} ${where}`;
      await pool.query(sql, [type, id, number, ...values]);
    },
    remove: (namespace, { type, id, number }) =>
      pool.query(`DELETE FROM ${namespace} ${where}`, [type, id, number]),
    dump: async (namespace) => (await pool.query(`SELECT r::text FROM ${namespace} r`)).rows,
    close: () => pool.end(),
  };
}

function mongodb() {
  const client = new MongoClient(servers.mongodbReplicaSet);
  const collection = (namespace) => client.db().collection(namespace);
  return {
    alter(namespace, place, changes) {
      const at = typeof changes.at === "number" && { at: new Date(changes.at) };
      return collection(namespace).updateOne(place, { $set: { ...changes, ...at } });
    },
    remove: (namespace, place) => collection(namespace).deleteOne(place),
    dump: (namespace) => collection(namespace).find().toArray(),
    close: () => client.close(),
  };
}

function redis(client) {
  async function take(namespace, place) {
    const { trail } = keysOf(namespace, place);
    const [member] = await client.zrangebyscore(trail, place.number, place.number);
    await client.zrem(trail, member);
    return { trail, stored: fromMember(member, place) };
  }
  return {
    async alter(namespace, place, changes) {
      const { trail, stored } = await take(namespace, place);
      await client.zadd(trail, place.number, toMember({ ...stored, ...changes }));
    },
    remove: take,
    async dump(namespace) {
      await client.ping();
      const contents = [];
      for (const node of client.isCluster ? client.nodes("master") : [client]) {
        for await (const keys of node.scanStream({ match: `${namespace}:*`, count: 10_000 }))
          for (const key of keys) contents.push(key, await client.zrange(key, "0", "-1"));
      }
      return contents;
    },
    close: () => client.disconnect(),
  };
}

function sqlite() {
  const where = "WHERE type = ? AND id = ? AND number = ?";
  function inFile(namespace, work) {
    const database = openDatabase(sqliteUrl(namespace));
    try {
      return work(database);
    } finally {
      database.close();
    }
  }
  const run = (namespace, sql, values) =>
    inFile(namespace, (database) => database.prepare(sql).run(values));
  return {
    async alter(namespace, { type, id, number }, changes) {
      const columns = Object.keys(changes).map(
        (field) => `${field.replace("contentId", "content_id")} = ?`,
      );
      const values = Object.values(changes).map((value) =>
        Array.isArray(value) ? JSON.stringify(value) : value,
      );
      const sql = `UPDATE ${namespace} SET ${columns.join()} ${where}`;
      run(namespace, sql, [...values, type, id, number]);
    },
    remove: async (namespace, { type, id, number }) =>
      run(namespace, `DELETE FROM ${namespace} ${where}`, [type, id, number]),
    /** Every byte of the database, free pages included. */
    dump: async (namespace) =>
      inFile(namespace, (database) => database.serialize().toString("latin1")),
    close() {},
  };
}

export const rawStores = {
  postgres,
  "postgres, data indexed": postgres,
  mongodb,
  "mongodb, data indexed": mongodb,
  sqlite,
  "sqlite, data indexed": sqlite,
  redis: () => redis(new Redis(servers.redis)),
  "redis cluster": () => redis(new Cluster(servers.redisCluster)),
};
