import { failure, mustRetry, once, serial, within, type Settings } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type pg from "pg";
import { loadDriver } from "./driver.js";
import type { Row } from "./rows.js";

// These describe `pg` by shape, so that an app needs no `@types/pg`.

/** A `pg` Client or PoolClient. */
export interface PostgresClient {
  query<Result = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Result[]; rowCount: number | null }>;
}

/** A `pg` Pool. */
export interface PostgresPool {
  connect(): Promise<PostgresClient>;
  readonly idleCount: number;
}

export interface Statement {
  text: string;
  values?: unknown[];
  /** Prepare it under this name, where that is safe. */
  name?: string;
  /** It may rightly take long, so wait for as long as the server answers others. */
  slow?: boolean;
}

export type Run = (
  statement: Statement,
) => Promise<{ rows: Row[]; rowCount: number | null; command: string }>;

export interface Connection {
  /** Runs a statement by itself, on any connection of the pool. */
  run: Run;
  /** Runs statements one at a time on a client that is inside a transaction. */
  runOn(client: PostgresClient): Run;
  /** Lends `work` a client, which is thrown away unless the work ends with `clean` set. */
  borrow<Result>(
    work: (client: PostgresClient, lease: { clean: boolean }) => Promise<Result>,
  ): Promise<Result>;
  /** Whether `run` would get a connection without waiting for anyone to give one back. */
  hasRoom(): Promise<boolean>;
  close(): Promise<void>;
}

const AS_TEXT = { getTypeParser: () => (text: string) => text };
/** What PgBouncer in transaction mode makes of a named statement: it exists twice, or not at all. */
const CANNOT_PREPARE = ["42P05", "26000"];
export const COLLISIONS = ["40001", "40P01"];

/** The SQLSTATE, if it was the server that refused. */
export function stateOf(error: unknown): string {
  const cause = (error instanceof RevtrailError ? error.cause : error) as
    Partial<pg.DatabaseError> | undefined;
  return (cause?.severity && cause.code) || "";
}

export function connect({ url, timeout }: Settings, lent: PostgresPool | undefined): Connection {
  let opened: pg.Pool | undefined;
  let closed = false;
  let prepare = true;
  let lastAnswer = -Infinity;
  const ignore = () => {};
  const fail = (error: unknown) => failure("Postgres", error, url);

  const pool = once(async () => {
    if (lent) return lent as unknown as pg.Pool;
    const { Client, Pool } = await loadDriver();
    // Set on the pool, this limit would also count the wait for a free connection.
    class TimedClient extends Client {
      constructor() {
        super({ connectionString: url, connectionTimeoutMillis: timeout, keepAlive: true });
      }
    }
    // The pool drops an idle connection that breaks, and ends the process if no one listens.
    return (opened = new Pool({ Client: TimedClient }).on("error", ignore));
  });

  async function checkOut(): Promise<pg.PoolClient> {
    let checkout: Promise<pg.PoolClient> | undefined;
    try {
      if (closed) throw new Error("the storage is closed");
      const source = await pool();
      if (source.idleCount > source.waitingCount) return await source.connect();
      checkout = source.connect();
      return await within(
        timeout,
        checkout,
        async () => performance.now() - lastAnswer < timeout / 2,
      );
    } catch (error) {
      checkout?.then((late) => late.release(), ignore);
      throw fail(error);
    }
  }

  const borrow: Connection["borrow"] = async (work) => {
    const client = (await checkOut()).on("error", ignore);
    const lease = { clean: false };
    try {
      return await work(client, lease);
    } finally {
      if (lease.clean) client.off("error", ignore);
      client.release(!lease.clean);
    }
  };

  const isAlive = () => run({ text: "SELECT 1" }).then(() => true);

  async function send(
    client: PostgresClient,
    { text, values, slow }: Statement,
    name?: string,
  ): ReturnType<Run> {
    try {
      const query = { text, values, name, rowMode: "array", types: AS_TEXT } as pg.QueryArrayConfig;
      const result = await within(
        timeout,
        (client as pg.ClientBase).query<Row>(query),
        slow ? isAlive : undefined,
      );
      lastAnswer = performance.now();
      return result;
    } catch (error) {
      if (stateOf(error)) lastAnswer = performance.now();
      throw fail(error);
    }
  }

  const run: Run = (statement) =>
    borrow(async (client, lease) => {
      const name = prepare ? statement.name : undefined;
      try {
        const result = await send(client, statement, name).catch((error) => {
          if (!name || !CANNOT_PREPARE.includes(stateOf(error))) throw error;
          prepare = false;
          return send(client, statement);
        });
        lease.clean = true;
        return result;
      } catch (error) {
        lease.clean = /^(?!08|57)./.test(stateOf(error)); // those classes end the connection
        throw error;
      }
    });

  return {
    run,
    borrow,

    // Never prepared: finding out that it cannot be done would abort the app's transaction.
    runOn(client) {
      const inTurn = serial();
      return (statement) =>
        inTurn(() => send(client, { ...statement, slow: true })).catch((error: RevtrailError) => {
          throw COLLISIONS.includes(stateOf(error)) ? mustRetry("Postgres", error.cause) : error;
        });
    },

    async hasRoom() {
      const { idleCount, totalCount, waitingCount, options } = await pool();
      return idleCount + options.max - totalCount > waitingCount;
    },

    async close() {
      closed = true;
      if (opened && !opened.ending) await within(timeout, opened.end()).catch(ignore);
    },
  };
}
