import type { Redis } from "ioredis";
import { addressText, mapAddress, type Address } from "./address.js";
import type { Target } from "./target.js";

/** Knows which server is the primary for a shard. */
export interface Topology {
  /** The best guess. A node of a cluster corrects a wrong one with MOVED. */
  primaryOf(shard: number): Address | Promise<Address>;
  /** How many replicas of this primary are known to be working. */
  countReplicas(primary: Address): Promise<number>;
  /** This server cannot be reached, or is no primary. */
  noteFailure(address: Address): void;
  noteMove?(shard: number, owner: Address): void;
  noteConnection?: (client: Redis) => void;
  close?(): Promise<void>;
}

/** For one server, or a cluster. The two need not be told apart: only a cluster redirects. */
export function directTopology({ seeds, natMap }: Target): Topology {
  const owners = new Map<number, Address>();
  /** The first is asked about a shard with no known owner. */
  let candidates = seeds;

  /** Learns the other nodes, to ask them when this one is gone. */
  async function discoverNodes(client: Redis): Promise<void> {
    const ranges = await client.cluster("SLOTS");
    const announced = ranges
      .flatMap(([, , ...nodes]) => nodes)
      .map(([host, port]) => ({ host: String(host || client.options.host), port: Number(port) }));
    const all = [candidates[0]!, ...announced.map((node) => mapAddress(node, natMap)), ...seeds];
    candidates = [...new Map(all.map((node) => [addressText(node), node])).values()];
  }

  return {
    primaryOf: (shard) => owners.get(shard) ?? candidates[0]!,
    countReplicas: async () => 0,
    noteFailure(address) {
      const hasFailed = (other: Address) => addressText(other) === addressText(address);
      for (const [shard, owner] of owners) if (hasFailed(owner)) owners.delete(shard);
      candidates = candidates.toSorted((a, b) => Number(hasFailed(a)) - Number(hasFailed(b)));
    },
    noteMove: (shard, owner) => void owners.set(shard, owner),
    // A single server answers with an error.
    noteConnection: (client) => void discoverNodes(client).catch(() => {}),
  };
}
