import type { Cluster, Redis } from "ioredis";
import type { Client } from "./connection.js";

/** How many connections each client has lost. It gets one listener, however many storages use it. */
const lossCounts = new WeakMap<Client, number>();

/**
 * Returns a function that says whether the client has lost a connection since this call. When a
 * caller-owned client has reconnected, it sends its unanswered commands again.
 */
export function watchConnections(client: Client): () => boolean {
  if (!lossCounts.has(client)) countLosses(client);
  const before = lossCounts.get(client);
  return () => lossCounts.get(client) !== before;
}

function countLosses(client: Client): void {
  lossCounts.set(client, 0);
  const watch = (node: Redis) =>
    node.on("close", () => lossCounts.set(client, lossCounts.get(client)! + 1));
  if (!client.isCluster) return void watch(client as Redis);
  (client as Cluster).on("+node", watch).nodes().forEach(watch);
}
