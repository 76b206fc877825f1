import { once, withDeadline, type ConnectionSettings } from "@revtrail/adapter-kit";
import type pg from "pg";
import type { PostgresClient, PostgresPool } from "./client.js";
import { loadDriver } from "./driver.js";
import { addressOf } from "./postmaster.js";

/** What a real `pg` Pool has besides. An app's stand-in may have none of it. */
interface DriverPool extends PostgresPool {
  totalCount?: number;
  waitingCount?: number;
  options?: { max?: number };
  /** Private, but nothing else tells where a pool connects to while all its clients are taken. */
  _clients?: object[];
}

type PooledClient = PostgresClient & Partial<Pick<pg.PoolClient, "on" | "off" | "release">>;

export interface Checkout {
  client: PostgresClient;
  release(options: { discard: boolean }): void;
}

/** A pool with one session, such as PGlite, hands out the same client to all. They take turns. */
const lastTurns = new WeakMap<PostgresClient, Promise<void>>();

const ignore = () => {};

export type Pool = ReturnType<typeof createPool>;

/** Connects on first use. A caller-owned pool is used as it is, and never closed. */
export function createPool({ url, timeout }: ConnectionSettings, callerPool?: PostgresPool) {
  let ownPool: pg.Pool | undefined;
  let isClosed = false;
  let lastClient: PostgresClient | undefined;
  /** The clients that have ever been checked out. */
  const seen = new WeakSet<PostgresClient>();
  /** Those that were first checked out after the last `distrustOpenClients`. */
  let trusted = new WeakSet<PostgresClient>();

  const open = once(async (): Promise<DriverPool> => {
    if (callerPool) return callerPool;
    const { Client, Pool } = await loadDriver();
    // The time-out is set on each client. On the pool, it would also count the wait for a free one.
    class TimedClient extends Client {
      constructor() {
        super({
          connectionString: url,
          connectionTimeoutMillis: timeout,
          keepAlive: true,
          // After a failover, pings may succeed while an old connection leads nowhere.
          keepAliveInitialDelayMillis: Math.max(timeout, 1000),
        });
      }
    }
    // The pool drops an idle client that breaks. Without a listener, that would end the process.
    ownPool = new Pool({ Client: TimedClient }).on("error", ignore);
    return ownPool;
  });

  const current = (): Partial<DriverPool> => callerPool ?? ownPool ?? {};

  /** Waits for as long as it takes. */
  async function checkOut(): Promise<Checkout> {
    if (isClosed) throw new Error("the storage is closed");
    const client: PooledClient = await (await open()).connect();
    if (seen.has(client) && !trusted.has(client)) {
      seen.delete(client);
      client.release?.(true);
      return checkOut();
    }
    seen.add(client);
    trusted.add(client);
    lastClient = client;

    const endTurn = await takeTurn(client);
    client.on?.("error", ignore);
    return {
      client,
      release({ discard }) {
        if (!discard) client.off?.("error", ignore);
        endTurn();
        client.release?.(discard);
      },
    };
  }

  return {
    open,
    checkOut,

    /** Closes each client that has been used so far, when it is next checked out. */
    distrustOpenClients(): void {
      trusted = new WeakSet();
    },

    /** Whether a checkout would get a client without waiting for someone to release one. */
    hasFreeClient(): boolean {
      const { idleCount = 0, totalCount, waitingCount = 0, options } = current();
      if (totalCount === undefined || options?.max === undefined) return false;
      const unopenedCount = options.max - totalCount;
      return idleCount + unopenedCount > waitingCount;
    },

    openCount: () => current().totalCount ?? 0,
    address: () => addressOf(current()._clients?.[0] ?? lastClient),

    async close(): Promise<void> {
      isClosed = true;
      if (ownPool && !ownPool.ending) await withDeadline(timeout, ownPool.end()).catch(ignore);
    },
  };
}

async function takeTurn(client: PostgresClient): Promise<() => void> {
  const previous = lastTurns.get(client);
  let endTurn = ignore;
  lastTurns.set(client, new Promise((resolve) => (endTurn = resolve)));
  await previous;
  return endTurn;
}
