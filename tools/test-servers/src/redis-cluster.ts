import { HOST } from "./free-port.js";
import { createGroup, type RedisFailover } from "./redis-group.js";
import { redisPlan, type RedisOptions } from "./redis.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

/** `url` and `port` are the first node's. `kill`, `restart` and `stop` act on all nodes. */
export interface RedisCluster extends Server, RedisFailover {
  readonly nodes: { host: string; port: number }[];
}

const SLOTS = 16_384;
const PRIMARIES = 3;
/** Fail over after three seconds, to any replica, and leave each replica with its own primary. */
const QUICK_FAILOVER = [
  ...["--cluster-node-timeout", "3000", "--cluster-replica-validity-factor", "0"],
  ...["--cluster-migration-barrier", "99"],
];

/** Three primaries with a third of the slots each. Each has `replicas` replicas, by default none. */
export function startRedisCluster({
  replicas = 0,
  ...options
}: RedisOptions & { replicas?: number } = {}): Promise<RedisCluster> {
  const group = createGroup(options.tls);
  const plan = redisPlan(options, [
    "--cluster-enabled",
    "yes",
    ...(replicas ? QUICK_FAILOVER : []),
  ]);

  return group.orStop(async () => {
    const servers = await group.start(PRIMARIES * (1 + replicas), plan);
    const primaries = servers.slice(0, PRIMARIES);
    const onEach = async (action: (server: Server, index: number) => Promise<void>) => {
      await Promise.all(servers.map(action));
    };
    const layoutSeenBy = (server: Server) => group.on(server, (client) => client.cluster("SLOTS"));

    function join(server: Server, index: number): Promise<void> {
      return group.on(server, async (client) => {
        if (index < PRIMARIES) await client.call("CLUSTER", "ADDSLOTS", ...slotsOf(index));
        // Different epochs from the start, so that the nodes need not settle a collision.
        await client.call("CLUSTER", "SET-CONFIG-EPOCH", index + 1);
      });
    }

    /** Introducing the nodes directly is quicker than waiting for them to discover each other. */
    function meetEarlierNodes(server: Server, index: number): Promise<void> {
      return group.on(server, async (client) => {
        for (const { port } of servers.slice(0, index)) await client.cluster("MEET", HOST, port);
      });
    }

    async function replicate(server: Server, index: number): Promise<void> {
      if (index < PRIMARIES) return;
      const id = await group.on(primaries[index % PRIMARIES]!, (client) => client.cluster("MYID"));
      await group.on(server, (client) => client.cluster("REPLICATE", id));
    }

    function waitUntilServing(server: Server): Promise<void> {
      return group.on(server, (client) =>
        waitFor("the Redis Cluster to form", async () =>
          (await client.cluster("INFO")).includes("cluster_state:ok"),
        ),
      );
    }

    /** A node lists a replica only once that has received something. */
    function waitUntilReplicasAreKnown(server: Server): Promise<void> {
      return waitFor("the replicas of the Redis Cluster", async () => {
        const ranges = await layoutSeenBy(server);
        return ranges.every(([, , ...nodes]) => nodes.length === 1 + replicas);
      });
    }

    /** The primary of the first slots, and then its replicas. */
    async function ownersOfFirstSlots(): Promise<Server[]> {
      const ranges = await Promise.any(primaries.slice(1).map(layoutSeenBy));
      const [, , ...nodes] = ranges.find(([first]) => first === 0)!;
      return nodes.map(([, port]) => servers.find((server) => server.port === port)!);
    }

    await onEach(join);
    await onEach(meetEarlierNodes);
    await onEach(waitUntilServing);
    if (replicas > 0) {
      await onEach(replicate);
      for (const primary of primaries) {
        await waitFor("the replicas to copy", () => group.hasReplicas(primary, replicas));
        await group.on(primary, (client) => client.config("SET", "repl-ping-replica-period", "1"));
      }
      await onEach(waitUntilReplicasAreKnown);
    }

    return {
      ...servers[0]!,
      name: "Redis Cluster",
      nodes: servers.map(({ port }) => ({ host: HOST, port })),
      servers,
      primary: async () => (await ownersOfFirstSlots())[0]!,
      async failOver() {
        const [, replica] = await ownersOfFirstSlots();
        await group.on(replica!, (client) => client.cluster("FAILOVER"));
        await waitFor("the failover", async () => (await ownersOfFirstSlots())[0] === replica);
      },
      kill: () => onEach((server) => server.kill()),
      async restart() {
        await onEach((server) => server.restart());
        await onEach(waitUntilServing);
      },
      stop: group.stop,
    };
  });
}

function slotsOf(index: number): number[] {
  const boundary = (share: number) => Math.round((SLOTS * share) / PRIMARIES);
  const first = boundary(index);
  return Array.from({ length: boundary(index + 1) - first }, (_, offset) => first + offset);
}
