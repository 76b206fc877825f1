import { failure, within, type Settings } from "@revtrail/adapter-kit";
import type { Cluster, Redis } from "ioredis";
import { loadDriver } from "./driver.js";
import type { Script } from "./scripts.js";

export type Client = Redis | Cluster;

export interface Connection {
  run<Result>(command: (client: Client) => Promise<Result>): Promise<Result>;
  evaluate<Result>(script: Script, keys: string[], args: (string | number)[]): Promise<Result>;
  close(): Promise<void>;
}

export function connect({ url, timeout }: Settings, lent: Client | undefined): Connection {
  let current: Promise<Redis> | undefined;
  let closed = false;

  // Left to itself, ioredis queues commands while offline and sends them long after their caller
  // has given up. This client never reconnects: the next call makes a new one.
  function open(): Promise<Redis> {
    const forget = () => current === opening && (current = undefined);
    const opening = (async () => {
      const { Redis } = await loadDriver();
      const client = new Redis(url!, {
        lazyConnect: true,
        enableOfflineQueue: false,
        retryStrategy: () => null,
      });
      // `connect` only says that the connection closed, and even succeeds if SELECT has failed.
      let reason: Error | undefined;
      client.on("error", (error) => (reason ??= error)).on("close", forget);
      await within(timeout, client.connect()).catch((error: Error) => (reason ??= error));
      if (!reason) return client;
      client.disconnect();
      throw reason;
    })();
    opening.catch(forget);
    return opening;
  }

  async function run<Result>(command: (client: Client) => Promise<Result>): Promise<Result> {
    let client = lent;
    const used = closed || lent ? undefined : (current ??= open());
    try {
      if (closed) throw new Error("the storage is closed");
      client ??= await used!;
      return await within(timeout, command(client));
    } catch (error) {
      if (used && used === current && (error as Error).name !== "ReplyError") {
        current = undefined;
        client?.disconnect();
      }
      throw failure("Redis", error, url);
    }
  }

  return {
    run,

    evaluate: <Result>({ sha, source }: Script, keys: string[], args: (string | number)[]) =>
      run((client) =>
        client.evalsha(sha, keys.length, ...keys, ...args).catch((error: Error) => {
          if (!error.message.startsWith("NOSCRIPT")) throw error;
          return client.eval(source, keys.length, ...keys, ...args);
        }),
      ) as Promise<Result>,

    async close() {
      closed = true;
      const client = await current?.catch(() => undefined);
      if (client) await within(timeout, client.quit()).catch(() => client.disconnect());
    },
  };
}
