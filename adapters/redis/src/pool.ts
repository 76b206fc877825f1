import { withDeadline } from "@revtrail/adapter-kit";
import type { Redis, RedisOptions } from "ioredis";
import { addressText, type Address } from "./address.js";
import { loadDriver } from "./driver.js";

/**
 * By default, ioredis queues commands while it is offline, and sends them long after their caller
 * has given up. So these clients never reconnect. When one fails, the next call opens a new one.
 * Commands on one client therefore reach one server, once, in order and over one socket.
 */
const PLAIN_CONNECTION = {
  lazyConnect: true,
  enableOfflineQueue: false,
  retryStrategy: () => null,
  reconnectOnError: null,
  maintNotifications: "disabled",
  // These may have been copied from a caller-owned client.
  enableAutoPipelining: false,
  commandTimeout: undefined,
  readOnly: false,
  replyMapping: "legacy",
} as const;

const UNTRUSTED_CERTIFICATE = /SELF_SIGNED|UNABLE_TO_VERIFY_LEAF|UNABLE_TO_GET_ISSUER/;

interface Replacement {
  only?: Promise<Redis>;
  grace?: number;
}

/** Keeps one connection to each address. */
export function createPool(
  options: RedisOptions,
  timeout: number,
  onOpen?: (client: Redis, address: Address) => void,
) {
  const clients = new Map<string, Promise<Redis>>();
  const replaced = new Set<Promise<Redis>>();
  let isClosed = false;

  async function open({ host, port }: Address, onClose: () => void): Promise<Redis> {
    const { Redis } = await loadDriver();
    const client = new Redis({ ...options, host, port, ...PLAIN_CONNECTION });
    // The event has the true cause. `connect` says only that the connection closed, and it even
    // succeeds when SELECT has failed.
    let firstError: NodeJS.ErrnoException | undefined;
    const noteError = (error: Error) => {
      firstError ??= error;
    };
    client.on("error", noteError).on("close", onClose);
    await withDeadline(timeout, client.connect()).catch(noteError);
    if (!firstError) {
      onOpen?.(client, { host, port });
      return client;
    }
    client.disconnect();
    if (UNTRUSTED_CERTIFICATE.test(firstError.code ?? "")) {
      firstError.message += ". To trust a private CA, add ?tlsCAFile=PATH to the URL.";
    }
    throw firstError;
  }

  /** Returns the same promise for as long as the connection lasts. */
  function get(address: Address): Promise<Redis> {
    if (isClosed) return Promise.reject(new Error("the storage is closed"));
    const name = addressText(address);
    if (clients.has(name)) return clients.get(name)!;
    const forget = () => {
      if (clients.get(name) === opening) clients.delete(name);
    };
    const opening = open(address, forget);
    opening.catch(forget);
    clients.set(name, opening);
    return opening;
  }

  /**
   * Makes the next call open a new connection. The old one gets `grace` milliseconds to finish its
   * calls. With `only`, a newer connection is left alone.
   */
  function replace(address: Address, { only, grace = timeout }: Replacement = {}): void {
    const name = addressText(address);
    const current = clients.get(name);
    if (!current || (only && only !== current)) return;
    clients.delete(name);
    replaced.add(current);
    setTimeout(() => void disconnectReplaced(current), grace).unref();
  }

  async function disconnectReplaced(opening: Promise<Redis>): Promise<void> {
    if (!replaced.delete(opening)) return;
    const client = await opening.catch(() => undefined);
    if (client?.status !== "end") client?.disconnect();
  }

  async function quit(opening: Promise<Redis>): Promise<void> {
    const client = await opening.catch(() => undefined);
    if (client) await withDeadline(timeout, client.quit()).catch(() => client.disconnect());
  }

  async function close(): Promise<void> {
    isClosed = true;
    await Promise.all([...replaced].map(disconnectReplaced));
    await Promise.all([...clients.values()].map(quit));
  }

  return { get, replace, close };
}
