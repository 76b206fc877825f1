import { mongodbStorage } from "@revtrail/mongodb";
import { startMongo } from "@revtrail/test-servers";
import { MongoClient, type Db } from "mongodb";
import { chunksOf, CONNECTIONS, type Database, type Setup } from "./database.js";

export interface Mongodb extends Database {
  db: Db;
}

export async function openMongodb({ durable, connections = CONNECTIONS }: Setup): Promise<Mongodb> {
  const server = await startMongo({ replicaSet: durable });
  // In the URL, so that every client that is made from it has the same write concern.
  const url = `${server.url}&${durable ? "w=majority&journal=true" : "w=1&journal=false"}`;
  const client = new MongoClient(url, { minPoolSize: connections, maxPoolSize: connections });
  const db = (await client.connect()).db();
  const kind = durable
    ? "one-node replica set, w: majority, j: true"
    : "standalone, w: 1, j: false";

  return {
    name: "MongoDB",
    description: `MongoDB ${server.version} (${kind})`,
    url,
    db,
    storage: (namespace, indexData) => mongodbStorage({ db, namespace, indexData }),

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
