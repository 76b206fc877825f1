import type { Cluster, Redis } from "ioredis";
import type { Client } from "./connection.js";

/**
 * Returns a function that says whether any of the connections that the client has now was lost.
 * When a caller-owned client has reconnected, it sends its unanswered commands again.
 */
export function watchConnections(client: Client): () => boolean {
  const nodes = client.isCluster ? (client as Cluster).nodes("master") : [client as Redis];
  // A node that has never connected has no socket.
  const sockets: (Redis["stream"] | undefined)[] = nodes.map(({ stream }) => stream);
  return () => sockets.some((socket) => socket?.destroyed);
}
