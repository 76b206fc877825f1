import { withDeadline } from "@revtrail/adapter-kit";
import type { Redis } from "ioredis";
import { setTimeout as sleep } from "node:timers/promises";
import { addressText, mapAddress, parseAddress, type Address } from "./address.js";
import type { Request } from "./connection.js";
import { createPool } from "./pool.js";
import { createReplicaWait } from "./replicas.js";
import { sentinelTopology } from "./sentinel.js";
import type { Target } from "./target.js";
import { directTopology } from "./topology.js";

/** The first attempts follow each other at once. The pauses of the rest add up to the time-out. */
const QUICK_ATTEMPTS = 4;
const SLOW_ATTEMPTS = 50;

/** A server that answers with one of these has not run the command. */
const NOT_RUN = ["MOVED", "ASK", "TRYAGAIN", "CLUSTERDOWN", "READONLY"];
/** After one of these, the next command should go elsewhere. */
const WRONG_SERVER = ["CLUSTERDOWN", "READONLY"];

type Outcome<Result> =
  | { kind: "done"; result: Result }
  | { kind: "unreachable"; error: Error }
  | { kind: "not run"; error: Error };

export type Router = ReturnType<typeof createRouter>;

/**
 * Sends each request to its shard's primary, over the storage's own connections. It sends a request
 * again only if that has certainly not run.
 *
 * The `Cluster` of ioredis cannot do this job. It repeats writes that may have run, and does not say
 * which connection it has used, although WAIT counts only the writes of its own connection.
 */
export function createRouter(target: Target, timeout: number, waitForReplicas: number) {
  const { sentinel, options, natMap } = target;
  const topology = sentinel ? sentinelTopology(target, sentinel, timeout) : directTopology(target);
  const plainPool = createPool(options, timeout, topology.noteConnection);
  /** For the requests that wait for replicas, so that they hold up no others. */
  const waitingPool = createPool(options, timeout, (client, address) => {
    topology.noteConnection?.(client);
    // The name may lead to another server by now, and reads must go where the writes go.
    plainPool.replace(address);
  });
  const awaitReplicas = createReplicaWait(timeout);

  async function confirm(client: Redis, address: Address): Promise<void> {
    // Sentinel may promote any working replica while the old primary still writes to the others.
    const countRequired = async () =>
      Math.max(waitForReplicas, await topology.countReplicas(address));
    await awaitReplicas(client, countRequired);
  }

  async function attempt<Result>(
    { send, needsReplicas }: Request<Result>,
    address: Address,
    isAsking: boolean,
  ): Promise<Outcome<Result>> {
    const mustWait = needsReplicas && waitForReplicas > 0;
    const pool = mustWait ? waitingPool : plainPool;
    const opening = pool.get(address);
    let client: Redis | undefined;
    try {
      client = await opening;
      if (isAsking) client.asking().catch(() => {}); // if it fails, the command is redirected
      const result = await withDeadline(timeout, send(client));
      if (mustWait) await confirm(client, address);
      return { kind: "done", result };
    } catch (thrown) {
      const error = thrown as NodeJS.ErrnoException;
      const code = replyCode(error);
      const hasTimedOut = error.code === "ETIMEDOUT";
      // This includes a primary whose replicas do not confirm: it may have been deposed.
      const isServerInDoubt = !client || !code || WRONG_SERVER.includes(code);
      if (isServerInDoubt) {
        // A silent connection may hold commands, which must not arrive long after they have failed.
        pool.replace(address, { only: opening, grace: hasTimedOut ? 0 : timeout });
        topology.noteFailure(address);
      }
      if (!client && !hasTimedOut) return { kind: "unreachable", error };
      if (code && NOT_RUN.includes(code)) return { kind: "not run", error };
      throw error;
    }
  }

  /** Reads the address in a MOVED or an ASK. An empty host stands for that of the sender. */
  function redirection({ message }: Error, sender: Address): Address {
    const { host, port } = parseAddress(message.split(" ")[2]!);
    return mapAddress({ host: host || sender.host, port }, natMap);
  }

  async function run<Result>(request: Request<Result>): Promise<Result> {
    const unreachable = new Map<string, Error>();
    let hasMetReplica = false;
    /** The node that is importing the shard, for one attempt. */
    let importer: Address | undefined;

    for (let count = 1; ; count++) {
      const address = importer ?? (await topology.primaryOf(request.shard));
      const earlierError = unreachable.get(addressText(address));
      if (earlierError) throw earlierError;

      const outcome = await attempt(request, address, importer !== undefined);
      if (outcome.kind === "done") return outcome.result;

      const { error } = outcome;
      const code = replyCode(error);
      const isReplicaAgain = code === "READONLY" && hasMetReplica;
      if (isReplicaAgain || count === QUICK_ATTEMPTS + SLOW_ATTEMPTS) throw error;
      if (outcome.kind === "unreachable") unreachable.set(addressText(address), error);
      if (code === "READONLY") hasMetReplica = true;
      if (code === "MOVED") topology.noteMove?.(request.shard, redirection(error, address));
      importer = code === "ASK" ? redirection(error, address) : undefined;
      if (count >= QUICK_ATTEMPTS) await sleep(timeout / SLOW_ATTEMPTS);
    }
  }

  async function close(): Promise<void> {
    await Promise.all([plainPool.close(), waitingPool.close(), topology.close?.()]);
  }

  return { run, close };
}

/** The first word of a server's error. `undefined` for an error that is not a server's answer. */
export function replyCode(error: unknown): string | undefined {
  const { name, message } = Object(error) as Error;
  return name === "ReplyError" ? message.split(" ")[0] : undefined;
}
