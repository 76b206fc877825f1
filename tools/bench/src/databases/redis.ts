import { redisStorage } from "@revtrail/redis";
import { startRedis } from "@revtrail/test-servers";
import { Redis } from "ioredis";
import { chunksOf, type Database, type Setup } from "./database.js";

export async function openRedis({ durable }: Setup): Promise<Database> {
  const server = await startRedis({ durable });
  const client = new Redis(server.url);
  // A rewrite of the append-only file would slow down whichever contender was running.
  await client.config("SET", "auto-aof-rewrite-percentage", "0");
  const storage = (namespace: string) => redisStorage({ client, namespace });

  async function keysOf(match: string, type?: string): Promise<string[]> {
    const stream = client.scanStream({ match, type, count: 1000 });
    return [...new Set(((await stream.toArray()) as string[][]).flat())];
  }

  return {
    name: "Redis",
    description: `Redis ${server.version} with ${durable ? "appendfsync always" : "no persistence"}`,
    url: server.url,
    storage,

    baseline:
      async (namespace) =>
      ({ type, id, at, actor, data }) =>
        client.rpush(`${namespace}:${type}:${id}`, JSON.stringify({ at, actor, data })),

    // One connection keeps its commands in order, so a trail's stores need not wait for each other.
    async load(namespace, revisions) {
      const target = storage(namespace);
      await target.store(revisions[0]!); // loads the script
      for (const chunk of chunksOf(revisions.slice(1))) {
        await Promise.all(chunk.map((revision) => target.store(revision)));
      }
    },

    async count(namespace) {
      const lists = await keysOf(`${namespace}:*`, "list");
      const trails = await keysOf(`${namespace}:{*}:\\[*`, "zset");
      const sizes = await Promise.all([
        ...lists.map((key) => client.llen(key)),
        ...trails.map((key) => client.zcard(key)),
      ]);
      return sizes.reduce((sum, size) => sum + size, 0);
    },

    async drop(namespace) {
      for (const keys of chunksOf(await keysOf(`${namespace}:*`))) await client.del(keys);
    },

    checkpoint: async () => {},

    async close() {
      client.disconnect();
      await server.stop();
    },
  };
}
