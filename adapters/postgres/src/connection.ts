import { once, storageError, withDeadline, type ConnectionSettings } from "@revtrail/adapter-kit";
import type pg from "pg";
import { loadDriver } from "./driver.js";
import { sqlStateOf } from "./errors.js";
import { queryPlainClient } from "./plain-client.js";
import { StatementNames } from "./statement-names.js";

// These two describe `pg` by its shape, so that an app does not need `@types/pg`.

/** A `pg` Client or PoolClient. To join a transaction, any object with this method will do. */
export interface PostgresClient {
  /** Runs one SQL statement. `values` fill in `$1`, `$2` and so on. */
  query<Result = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Result[]; rowCount: number | null }>;
}

/** A `pg` Pool. */
export interface PostgresPool {
  /** Takes a client out of the pool. */
  connect(): Promise<PostgresClient>;
  /** How many connections are open and not in use. */
  readonly idleCount: number;
}

export interface Statement {
  text: string;
  values?: unknown[];
  /** It runs often, so prepare it where that is safe. */
  prepare?: boolean;
  /** It may take long on a healthy server, so wait for as long as the server answers a ping. */
  slow?: boolean;
  /** How many rows it inserts at most. Prepared statements are renewed as the table grows. */
  newRows?: number;
}

/** Each column as the server's text, because the app may have changed `pg`'s type parsers. */
export type Row = (string | null)[];

/** Sends a statement to the server, through the pool or inside a transaction. */
export type Run = (
  statement: Statement,
) => Promise<{ rows: Row[]; rowCount: number | null; command: string }>;

export interface Connection {
  /** Runs a statement outside any transaction, on any client of the pool. */
  run: Run;
  /** Runs a statement on a client that is inside a transaction. */
  runOn(client: PostgresClient, statement: Statement): ReturnType<Run>;
  /**
   * Takes a client from the pool for `work`. Afterwards the client is closed, unless `work` has set
   * `reusable`.
   */
  withClient<Result>(
    work: (client: PostgresClient, lease: { reusable: boolean }) => Promise<Result>,
  ): Promise<Result>;
  /** Whether `run` would get a client without waiting for someone to release one. */
  hasFreeClient(): Promise<boolean>;
  close(): Promise<void>;
}

const AS_TEXT = { getTypeParser: () => (text: string) => text };
/** Behind a transaction pooler, a prepared statement seems to exist twice or not at all. */
const CANNOT_PREPARE = ["42P05", "26000"];
/** The classes of SQLSTATE that end a connection: a connection error, and a shutdown. */
const ENDS_CONNECTION = /^(08|57)/;

const ignore = () => {};

function isPgClient(client: object): client is pg.ClientBase {
  return "getTypeParser" in client;
}

function queryPgClient(client: pg.ClientBase, { text, values }: Statement, name?: string) {
  const config = { text, values, name, rowMode: "array", types: AS_TEXT };
  return client.query<Row>(config as pg.QueryArrayConfig);
}

/** Connects on first use. A caller-owned pool is used as it is, and never closed. */
export function connect(
  { url, timeout }: ConnectionSettings,
  callerPool: PostgresPool | undefined,
): Connection {
  const names = new StatementNames();
  let ownPool: pg.Pool | undefined;
  let closed = false;
  let canPrepare = true;
  let lastAnswerAt = -Infinity;

  const getPool = once(async () => {
    if (callerPool) return callerPool as unknown as pg.Pool;
    const { Client, Pool } = await loadDriver();
    // The time-out is set on each client. On the pool, it would also count the wait for a free one.
    class TimedClient extends Client {
      constructor() {
        super({ connectionString: url, connectionTimeoutMillis: timeout, keepAlive: true });
      }
    }
    // The pool drops an idle client that breaks. Without a listener, that would end the process.
    ownPool = new Pool({ Client: TimedClient }).on("error", ignore);
    return ownPool;
  });

  const answeredRecently = async () => performance.now() - lastAnswerAt < timeout / 2;

  async function answersPing(): Promise<boolean> {
    await run({ text: "SELECT 1" });
    return true;
  }

  async function checkOut(): Promise<pg.PoolClient> {
    let pending: Promise<pg.PoolClient> | undefined;
    try {
      if (closed) throw new Error("the storage is closed");
      const pool = await getPool();
      const hasIdleClient = pool.idleCount > pool.waitingCount;
      if (hasIdleClient) return await pool.connect();
      pending = pool.connect();
      return await withDeadline(timeout, pending, answeredRecently);
    } catch (error) {
      pending?.then((lateClient) => lateClient.release(), ignore);
      throw storageError("Postgres", error, url);
    }
  }

  const withClient: Connection["withClient"] = async (work) => {
    const client = await checkOut();
    client.on("error", ignore);
    const lease = { reusable: false };
    try {
      return await work(client, lease);
    } finally {
      if (lease.reusable) client.off("error", ignore);
      client.release(!lease.reusable);
    }
  };

  /** The one place where a statement reaches the driver. With a `name`, it is prepared. */
  async function query(
    client: PostgresClient,
    statement: Statement,
    name?: string,
  ): ReturnType<Run> {
    const { slow, newRows = 0 } = statement;
    names.countRows(newRows);
    try {
      const answer = isPgClient(client)
        ? queryPgClient(client, statement, name)
        : queryPlainClient(client, statement);
      const result = await withDeadline(timeout, answer, slow ? answersPing : undefined);
      lastAnswerAt = performance.now();
      return result;
    } catch (error) {
      if (sqlStateOf(error)) lastAnswerAt = performance.now();
      throw storageError("Postgres", error, url);
    }
  }

  const run: Run = (statement) =>
    withClient(async (client, lease) => {
      const name = statement.prepare && canPrepare ? names.nameOf(statement.text) : undefined;
      try {
        const result = await query(client, statement, name).catch((error) => {
          if (!name || !CANNOT_PREPARE.includes(sqlStateOf(error))) throw error;
          canPrepare = false;
          return query(client, statement);
        });
        lease.reusable = true;
        return result;
      } catch (error) {
        const state = sqlStateOf(error);
        lease.reusable = state !== "" && !ENDS_CONNECTION.test(state);
        throw error;
      }
    });

  return {
    run,
    withClient,

    // Never prepared: if preparing failed, that would abort the app's transaction.
    // Always slow: the statement may be waiting for another transaction's lock.
    runOn: (client, statement) => query(client, { ...statement, slow: true }),

    async hasFreeClient() {
      const { idleCount, totalCount, waitingCount, options } = await getPool();
      const unopenedCount = options.max - totalCount;
      return idleCount + unopenedCount > waitingCount;
    },

    async close() {
      closed = true;
      if (ownPool && !ownPool.ending) await withDeadline(timeout, ownPool.end()).catch(ignore);
    },
  };
}
