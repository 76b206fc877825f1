import type { Redis } from "ioredis";
import type { Certificates } from "./certificates.js";
import { withRedis } from "./clients.js";
import { launch, type Plan } from "./launch.js";
import type { Server } from "./server.js";

/** Redis servers among which a replica can take over from a primary. */
export interface RedisFailover {
  /** The servers that hold data. */
  readonly servers: Server[];
  /** The current primary. In a cluster, that of the first slots. */
  primary(): Promise<Server>;
  /** Asks a replica to take over from that primary, and waits until one has. */
  failOver(): Promise<void>;
}

/** Starts servers that are stopped together. */
export function createGroup(tls: Certificates | undefined) {
  const starts: Promise<Server>[] = [];

  const on = <T>(server: Server, work: (client: Redis) => Promise<T>) =>
    withRedis(server.url, work, tls);

  async function stop(): Promise<void> {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
  }

  return {
    on,
    stop,

    start(count: number, plan: Plan): Promise<Server[]> {
      const added = Array.from({ length: count }, () => launch(plan));
      starts.push(...added);
      return Promise.all(added);
    },

    /** Whether this many replicas have finished their first copy of the primary. */
    async hasReplicas(primary: Server, count: number): Promise<boolean> {
      const info = await on(primary, (client) => client.info("replication"));
      return info.split("state=online").length - 1 === count;
    },

    /** Stops the servers that have started if `setUp` fails. */
    async orStop<T>(setUp: () => Promise<T>): Promise<T> {
      try {
        return await setUp();
      } catch (error) {
        await stop();
        throw error;
      }
    },
  };
}
