import { startProxy, startRedis } from "@revtrail/test-servers";
import { Redis } from "ioredis";
import { createHistory } from "revtrail";
import { redisStorage } from "revtrail/redis";
import { onTestFinished, vi } from "vitest";

export const type = "Post";

/** Stops the server or the proxy when the test ends. */
export async function stopping(starting) {
  const started = await starting;
  onTestFinished(() => started.stop());
  return started;
}

/** Disconnects the ioredis client when the test ends. */
export function disconnecting(client) {
  onTestFinished(() => client.disconnect());
  return client.on("error", () => {});
}

export const clientOf = ({ url }, options = {}) => disconnecting(new Redis(url, options));

/** A history that is closed when the test ends. `storage` is a URL, or options for `redisStorage`. */
export function historyWith(storage, options = {}) {
  const history = createHistory({
    storage: typeof storage === "string" ? storage : redisStorage(storage),
    ...options,
  });
  onTestFinished(() => history.close());
  return history;
}

export const withParameters = (url, parameters) =>
  `${url}${url.includes("?") ? "&" : "?"}${new URLSearchParams(parameters)}`;

export const errorOf = (call) =>
  call.then(
    (result) => Promise.reject(new Error(`Expected an error, but got ${JSON.stringify(result)}`)),
    (error) => error,
  );

export const numbersOf = async (history, id = 1) =>
  (await history.of(type, id).list()).map(({ number }) => number).reverse();

/** Waits until a replica has all that this server holds. */
export async function replicated(client) {
  await client.set("replicated", "yes");
  await vi.waitUntil(async () => (await client.wait(1, 100)) === 1, 60_000);
}

/** A primary and its replica. `link.hang()` holds back the replication. */
export async function startPair() {
  const [primary, replica] = await Promise.all([stopping(startRedis()), stopping(startRedis())]);
  const link = await stopping(startProxy(primary.url));
  const [onPrimary, onReplica] = [clientOf(primary), clientOf(replica)];
  await onReplica.replicaof("127.0.0.1", new URL(link.url).port);
  await replicated(onPrimary);
  return { primary, replica, link, onPrimary, onReplica };
}

/** The ACL rights that the manual lists, besides the +info that ioredis asks for. */
export const RIGHTS = [
  "eval",
  "evalsha",
  "zadd",
  "zrem",
  "zrange",
  "zrangebyscore",
  "zrevrangebyscore",
  "zrangebylex",
  "zrevrangebylex",
];
