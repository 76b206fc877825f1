import { storageError, withDeadline, type ConnectionSettings } from "@revtrail/adapter-kit";
import type { Cluster, Redis } from "ioredis";
import { loadDriver } from "./driver.js";

/** An ioredis client, for one server or for a cluster. */
export type Client = Redis | Cluster;

/** Sends a command to the server, with a deadline. */
export type Run = <Result>(command: (client: Client) => Promise<Result>) => Promise<Result>;

export interface Connection {
  run: Run;
  close(): Promise<void>;
}

/** Connects on first use. A caller-owned client is used as it is, and never closed. */
export function connect(
  { url, timeout }: ConnectionSettings,
  callerClient: Client | undefined,
): Connection {
  let ownClient: Promise<Redis> | undefined;
  let closed = false;

  // By default, ioredis queues commands while it is offline, and sends them long after their caller
  // has given up. So this client never reconnects. When it fails, the next call opens a new one.
  async function open(onClose: () => void): Promise<Redis> {
    const { Redis } = await loadDriver();
    const client = new Redis(url!, {
      lazyConnect: true,
      enableOfflineQueue: false,
      retryStrategy: () => null,
    });
    // The event has the true cause. `connect` says only that the connection closed, and it even
    // succeeds when SELECT has failed.
    let firstError: Error | undefined;
    const noteError = (error: Error) => {
      firstError ??= error;
    };
    client.on("error", noteError).on("close", onClose);
    await withDeadline(timeout, client.connect()).catch(noteError);
    if (!firstError) return client;
    client.disconnect();
    throw firstError;
  }

  function getOwnClient(): Promise<Redis> {
    if (ownClient) return ownClient;
    const forget = () => {
      if (ownClient === opening) ownClient = undefined;
    };
    const opening = open(forget);
    opening.catch(forget);
    ownClient = opening;
    return opening;
  }

  return {
    async run(command) {
      if (closed) throw storageError("Redis", new Error("the storage is closed"));
      const opening = callerClient ? undefined : getOwnClient();
      let client = callerClient;
      try {
        client ??= await opening!;
        return await withDeadline(timeout, command(client));
      } catch (error) {
        const serverAnswered = (error as Error).name === "ReplyError";
        const isCurrentOwnClient = opening !== undefined && opening === ownClient;
        if (isCurrentOwnClient && !serverAnswered) {
          ownClient = undefined;
          client?.disconnect();
        }
        throw storageError("Redis", error, url);
      }
    },

    async close() {
      closed = true;
      const client = await ownClient?.catch(() => undefined);
      if (client) await withDeadline(timeout, client.quit()).catch(() => client.disconnect());
    },
  };
}
