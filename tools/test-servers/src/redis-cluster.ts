import { withRedis } from "./clients.js";
import { HOST } from "./free-port.js";
import { launch } from "./launch.js";
import { redisPlan, type RedisOptions } from "./redis.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

/** `url` and `port` are the first node's. `kill`, `restart` and `stop` act on all nodes. */
export interface RedisCluster extends Server {
  readonly nodes: { host: string; port: number }[];
}

const SLOTS = 16_384;

/** Three masters with a third of the slots each, and no replicas. */
export async function startRedisCluster({
  durable,
}: Pick<RedisOptions, "durable"> = {}): Promise<RedisCluster> {
  const plan = redisPlan({ durable }, ["--cluster-enabled", "yes"]);
  const starts = [launch(plan), launch(plan), launch(plan)] as const;
  const stop = async () => {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
  };

  try {
    const masters = await Promise.all(starts);
    const onEachMaster = async (action: (master: Server, index: number) => Promise<void>) => {
      await Promise.all(masters.map(action));
    };
    await onEachMaster((master, index) => joinCluster(master, index, masters));
    await onEachMaster(waitUntilServing);
    return {
      ...masters[0],
      name: "Redis Cluster",
      nodes: masters.map(({ port }) => ({ host: HOST, port })),
      kill: () => onEachMaster((master) => master.kill()),
      async restart() {
        await onEachMaster((master) => master.restart());
        await onEachMaster(waitUntilServing);
      },
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

function joinCluster(master: Server, index: number, masters: readonly Server[]): Promise<void> {
  const boundary = (share: number) => Math.round((SLOTS * share) / masters.length);
  const first = boundary(index);
  const slots = Array.from({ length: boundary(index + 1) - first }, (_, offset) => first + offset);
  return withRedis(master.url, async (client) => {
    await client.call("CLUSTER", "ADDSLOTS", ...slots);
    // Introducing the nodes directly is quicker than waiting for them to discover each other.
    for (const { port } of masters.slice(0, index)) await client.cluster("MEET", HOST, port);
  });
}

function waitUntilServing(master: Server): Promise<void> {
  return withRedis(master.url, (client) =>
    waitFor("the Redis Cluster to form", async () =>
      (await client.cluster("INFO")).includes("cluster_state:ok"),
    ),
  );
}
