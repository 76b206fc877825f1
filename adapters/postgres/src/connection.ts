import { storageError, withDeadline, type ConnectionSettings } from "@revtrail/adapter-kit";
import { setTimeout as sleep } from "node:timers/promises";
import { endSession, stopStatement } from "./cancel.js";
import type { PostgresClient, PostgresPool, Run, Statement } from "./client.js";
import { isConflict, isOutcomeUnknown, isReadOnly, sqlStateOf } from "./errors.js";
import { createLiveness } from "./liveness.js";
import { isPgClient, queryPgClient } from "./pg-client.js";
import { queryPlainClient } from "./plain-client.js";
import { createPool, type Checkout } from "./pool.js";
import { StatementNames } from "./statement-names.js";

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

/** Behind a transaction pooler, a prepared statement seems to exist twice or not at all. */
const CANNOT_PREPARE = ["42P05", "26000"];
/**
 * On a server that answers pings, a call waits this many time-outs for a full pool to move, and for
 * a COMMIT. Either may never happen: the caller may hold the pool, and the standby may be lost.
 */
const PATIENCE = 6;
const MAX_CONFLICTS = 20;
/** What `pg` says when a pool's own `connectionTimeoutMillis` ends the wait for a free client. */
const POOL_TIMEOUT = "timeout exceeded when trying to connect";

/** For each client whose statement was given up on: resolves when that statement has stopped. */
const stoppingStatements = new WeakMap<PostgresClient, Promise<void>>();

const ignore = () => {};

/** Sends statements, with a deadline. */
export function connect(settings: ConnectionSettings, callerPool?: PostgresPool): Connection {
  const { url, timeout } = settings;
  const pool = createPool(settings, callerPool);
  const liveness = createLiveness(pool, timeout, () => runOnce({ text: "SELECT '1'" }));
  const names = new StatementNames();
  let canPrepare = true;

  const hasPatience = (since: number) => performance.now() - since < (PATIENCE - 1) * timeout;

  async function waitForClient(): Promise<Checkout> {
    await pool.open(); // loading the driver does not count against the deadline
    const startedAt = performance.now();
    let wasPoolFull = false;
    let isPoolStuck = false;
    async function isWorthWaiting(): Promise<boolean> {
      wasPoolFull ||= !pool.hasFreeClient();
      if (!wasPoolFull) return liveness.hasAnsweredRecently();
      isPoolStuck = !hasPatience(Math.max(startedAt, liveness.lastAnswerAt()));
      return !isPoolStuck && liveness.isAlive();
    }

    const pending = pool.checkOut();
    try {
      return await withDeadline(timeout, pending, isWorthWaiting);
    } catch (error) {
      pending.then((late) => late.release({ discard: false }), ignore);
      if (!isPoolStuck && (error as Error)?.message !== POOL_TIMEOUT) throw error;
      const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
      const message = `the pool is full: all its connections stayed in use for ${seconds} s`;
      throw Object.assign(new Error(message, { cause: error }), { code: "ETIMEDOUT" });
    }
  }

  const withClient: Connection["withClient"] = async (work) => {
    const checkout = await waitForClient().catch((error) => {
      throw storageError("Postgres", error, url);
    });
    const lease = { reusable: false };
    try {
      return await work(checkout.client, lease);
    } catch (error) {
      // The address led to a standby. It may lead to the primary again, but open connections stay.
      if (isReadOnly(error)) {
        pool.distrustOpenClients();
        lease.reusable = false;
      }
      throw error;
    } finally {
      giveBack(checkout, lease.reusable);
    }
  };

  /** A client keeps its place in the pool until its backend has stopped. The caller does not wait. */
  function giveBack(checkout: Checkout, isReusable: boolean): void {
    const { client } = checkout;
    const stopping = stoppingStatements.get(client);
    if (!stopping) return checkout.release({ discard: !isReusable });
    stoppingStatements.delete(client);
    stopping
      .then(() => endSession(client))
      .finally(() => checkout.release({ discard: true }))
      .catch(ignore);
  }

  /** The one place where a statement reaches the driver. With a `name`, it is prepared. */
  async function query(client: PostgresClient, statement: Statement, name?: string) {
    const { text, slow, newRows = 0 } = statement;
    const startedAt = performance.now();
    const isWorthWaiting = async () =>
      (text !== "COMMIT" || hasPatience(startedAt)) && liveness.isAlive(client);

    names.countRows(newRows);
    const answer = isPgClient(client)
      ? queryPgClient(client, statement, name)
      : queryPlainClient(client, statement);
    try {
      const result = await withDeadline(timeout, answer, slow ? isWorthWaiting : undefined);
      liveness.noteAnswer();
      return result;
    } catch (error) {
      if (sqlStateOf(error)) liveness.noteAnswer();
      else stoppingStatements.set(client, stopStatement(client, answer));
      throw storageError("Postgres", error, url);
    }
  }

  const runOnce: Run = (statement) =>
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
        lease.reusable = !isOutcomeUnknown(error);
        throw error;
      }
    });

  /** A statement that the server has refused has changed nothing, so it can be sent again. */
  const run: Run = async (statement) => {
    // Each open connection may lead to a standby. One more attempt gets a new connection.
    const maxReadOnlyAttempts = pool.openCount() + 1;
    for (let attempt = 1; ; attempt++) {
      try {
        return await runOnce(statement);
      } catch (error) {
        if (isReadOnly(error) && attempt < maxReadOnlyAttempts) continue;
        // The writer retries an insert itself, because it first splits the batch.
        if (!isConflict(error) || statement.newRows || attempt >= MAX_CONFLICTS) throw error;
        await sleep(Math.random() * attempt * 10);
      }
    }
  };

  return {
    run,
    withClient,
    // Never prepared: if preparing failed, that would abort the app's transaction.
    // Always slow: the statement may be waiting for another transaction's lock.
    runOn: (client, statement) => query(client, { ...statement, slow: true }),
    hasFreeClient: () => pool.open().then(() => pool.hasFreeClient()),
    close: () => pool.close(),
  };
}
