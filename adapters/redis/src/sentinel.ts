import { withDeadline } from "@revtrail/adapter-kit";
import { addressText, mapAddress, type Address } from "./address.js";
import { createPool } from "./pool.js";
import type { Target } from "./target.js";
import type { Topology } from "./topology.js";

/** A report is renewed when a call finds it older than this. An idle storage asks nothing. */
const FRESH_MS = 500;
/** A call is not routed by an older report, but waits for the new one. */
const USABLE_MS = 5000;

/** What a Sentinel says about the group. */
interface Report {
  primary: Address;
  workingReplicas: number;
}

/** Asks the Sentinels for the primary, and keeps asking: a deposed primary still accepts writes. */
export function sentinelTopology(
  { seeds, natMap }: Target,
  { name, options }: NonNullable<Target["sentinel"]>,
  timeout: number,
): Topology {
  /** Leaves time to ask the others if one hangs. */
  const timeoutOfEach = timeout / seeds.length;
  const pool = createPool(options, timeoutOfEach);
  /** In the order in which they are asked. */
  const sentinels = [...seeds];
  const preferNextSentinel = () => sentinels.push(sentinels.shift()!);

  let report: Report | undefined;
  let renewedAt = -Infinity;
  let renewal: Promise<Report> | undefined;

  async function ask(sentinel: Address): Promise<Report> {
    const client = await pool.get(sentinel);
    const questions = Promise.all([
      client.call("sentinel", "get-master-addr-by-name", name) as Promise<string[] | null>,
      client.call("sentinel", "replicas", name) as Promise<string[][]>,
    ]);
    const [address, replicas] = await withDeadline(timeoutOfEach, questions);
    const [host = "", port] = address ?? [];
    const primary = { host, port: Number(port) };
    const working = replicas.filter((fields) => isWorkingReplica(fields, primary));
    return { primary: mapAddress(primary, natMap), workingReplicas: working.length };
  }

  async function askEachInTurn(): Promise<Report> {
    const problems: string[] = [];
    for (const sentinel of [...sentinels]) {
      try {
        return await ask(sentinel);
      } catch (error) {
        problems.push(`${addressText(sentinel)}: ${(error as Error).message}`);
        pool.replace(sentinel);
        preferNextSentinel();
      }
    }
    // The primary may well outlive its Sentinels.
    if (report) return report;
    throw new Error(`no Sentinel named the primary of "${name}" (${problems.join("; ")})`);
  }

  async function freshReport(): Promise<Report> {
    if (report && performance.now() - renewedAt < FRESH_MS) return report;
    renewal ??= askEachInTurn()
      .then((answer) => {
        renewedAt = performance.now();
        return (report = answer);
      })
      .finally(() => (renewal = undefined));
    return renewal;
  }

  return {
    async primaryOf() {
      const fresh = freshReport(); // which cannot fail once there is a report
      const usable = performance.now() - renewedAt < USABLE_MS ? report : undefined;
      return (usable ?? (await fresh)).primary;
    },

    async countReplicas(address) {
      const { primary, workingReplicas } = await freshReport();
      if (addressText(primary) === addressText(address)) return workingReplicas;
      throw new Error(`Sentinel has replaced the primary ${addressText(address)} during this call`);
    },

    noteFailure() {
      renewedAt = -Infinity;
      preferNextSentinel(); // this one may be cut off from the others, and out of date
    },

    close: () => pool.close(),
  };
}

/**
 * A replica that is being promoted still passes: Sentinel keeps its last link status. So the old
 * primary, which it has left, can no longer get a write confirmed.
 *
 * @param fields Names and values in turn, from SENTINEL REPLICAS.
 */
function isWorkingReplica(fields: string[], primary: Address): boolean {
  const field = (name: string) => fields[fields.indexOf(name) + 1]!;
  const isPrimary = `${field("ip")}:${field("port")}` === addressText(primary);
  return !isPrimary && !field("flags").includes("s_down") && field("master-link-status") === "ok";
}
