import { once, storageError, withDeadline, type ConnectionSettings } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type { Cluster, Redis } from "ioredis";
import { watchConnections } from "./reconnects.js";
import { createRouter, replyCode, type Router } from "./router.js";
import { targetOfClient, targetOfUrl } from "./target.js";
import { parseUrl } from "./url.js";

/** An ioredis client, for one server or for a cluster. */
export type Client = Redis | Cluster;

export interface Request<Result> {
  /** The shard of the command's keys. */
  shard: number;
  /** Sends exactly one command. */
  send: (client: Client) => Promise<Result>;
  /** With `waitForReplicas`, the answer is held back until replicas have what the command wrote. */
  needsReplicas?: boolean;
}

export interface Connection {
  /** Sends a command to the server, with a deadline. */
  run<Result>(request: Request<Result>): Promise<Result>;
  waitsForReplicas: boolean;
  /** A caller-owned `Cluster`. A cluster behind a URL shows itself only by its answers. */
  isCluster: boolean;
  /** The client would send a plain read to a replica. */
  scalesReads: boolean;
  /** Returns a function that says whether the driver may since have sent a command twice. */
  watchResends(): () => boolean;
  close(): Promise<void>;
}

interface ConnectionOptions {
  client?: Client | undefined;
  waitForReplicas?: number | undefined;
}

/**
 * Connects on first use. A caller-owned client is used as it is, and never closed. But WAIT would
 * block it, so with `waitForReplicas` only its settings are used.
 */
export function connect(
  { url, timeout }: ConnectionSettings,
  options: ConnectionOptions,
): Connection {
  const urlSettings = url === undefined ? undefined : parseUrl(url);
  const waitForReplicas = checkReplicas(options.waitForReplicas ?? urlSettings?.waitForReplicas);
  const callerClient = waitForReplicas === 0 ? options.client : undefined;
  const cluster = callerClient?.isCluster ? (callerClient as Cluster) : undefined;
  let router: Router | undefined;
  let isClosed = false;

  function checkOpen(): void {
    if (isClosed) throw new Error("the storage is closed");
  }

  const getRouter = once(async () => {
    const target = urlSettings
      ? await targetOfUrl(urlSettings)
      : await withDeadline(timeout, targetOfClient(options.client!));
    checkOpen();
    return (router = createRouter(target, timeout, waitForReplicas));
  });

  return {
    async run(request) {
      try {
        checkOpen();
        if (callerClient) return await withDeadline(timeout, request.send(callerClient));
        return await (await getRouter()).run(request);
      } catch (error) {
        if (callerClient && replyCode(error) === "READONLY") {
          (error as Error).message += " To follow a failover, give your client `reconnectOnError`.";
        }
        throw storageError("Redis", error, url);
      }
    },

    waitsForReplicas: waitForReplicas > 0,
    isCluster: options.client?.isCluster ?? false,
    scalesReads: cluster !== undefined && cluster.options.scaleReads !== "master",
    watchResends: () => (callerClient ? watchConnections(callerClient) : () => false),

    async close() {
      isClosed = true;
      await router?.close();
    },
  };
}

function checkReplicas(count = 0): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new RevtrailError("INVALID_CONFIG", "`waitForReplicas` must be a whole number from 0 up.");
}
