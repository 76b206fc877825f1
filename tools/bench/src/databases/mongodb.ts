import { mongodbStorage } from "@revtrail/mongodb";
import { startMongo } from "@revtrail/test-servers";
import { MongoClient, type Db } from "mongodb";
import { totalmem } from "node:os";
import { chunksOf, CONNECTIONS, type Database, type Setup } from "./database.js";

/** What MongoDB takes by default: half of the memory above 1 GiB. */
const DEFAULT_CACHE_MB = Math.floor((totalmem() / 2 ** 20 - 1024) / 2);

export interface Mongodb extends Database {
  db: Db;
}

export async function openMongodb({
  durable,
  connections = CONNECTIONS,
  replicaSet = durable,
}: Setup): Promise<Mongodb> {
  const server = await startMongo({ replicaSet });
  // In the URL, so that every client that is made from it has the same write concern.
  const url = `${server.url}&${durable ? "w=majority&journal=true" : "w=1&journal=false"}`;
  const client = new MongoClient(url, { minPoolSize: connections, maxPoolSize: connections });
  const db = (await client.connect()).db();
  const concern = durable ? "w: majority, j: true" : "w: 1, j: false";
  const kind = `${replicaSet ? "one-node replica set" : "standalone"}, ${concern}`;

  return {
    name: "MongoDB",
    description: `MongoDB ${server.version} (${kind})`,
    url,
    db,
    storage: (namespace, isIndexed) =>
      mongodbStorage({ db, namespace, indexData: isIndexed, indexMeta: isIndexed }),

    async baseline(name) {
      const collection = db.collection(name);
      await collection.createIndex({ type: 1, id: 1 });
      return ({ type, id, at, actor, data }) => collection.insertOne({ type, id, at, actor, data });
    },

    async load(name, revisions) {
      for (const chunk of chunksOf(revisions)) {
        const documents = chunk.map((revision) => {
          const record = JSON.stringify([revision.type, revision.id]);
          const _id = `${record}${revision.number}`;
          return { _id, record, ...revision, at: new Date(revision.at), storedAt: new Date() };
        });
        await db.collection<{ _id: string }>(name).insertMany(documents);
      }
    },

    async fillTable(name, rows) {
      // The oplog must hold the update, and the revisions that are stored while capture reads it.
      await db.admin().command({ replSetResizeOplog: 1, size: 4096 });
      // Test servers have a small cache. Inserts slow down once the indexes have outgrown it.
      const wiredTigerEngineRuntimeConfig = `cache_size=${DEFAULT_CACHE_MB}M`;
      await db.admin().command({ setParameter: 1, wiredTigerEngineRuntimeConfig });
      const collection = db.collection<{ _id: number; views: number }>(name);
      for (const ids of chunksOf(Array.from({ length: rows }, (_, index) => index + 1))) {
        await collection.insertMany(ids.map((_id) => ({ _id, title: `Post ${_id}`, views: 0 })));
      }
      return () => collection.updateMany({}, { $inc: { views: 1 } });
    },

    count: (name) => db.collection(name).countDocuments(),
    async drop(name) {
      await db.dropCollection(name);
    },
    async checkpoint() {
      await db.admin().command({ fsync: 1 });
    },
    close: () => client.close().finally(() => server.stop()),
  };
}
