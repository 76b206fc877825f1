import { RevtrailError } from "@revtrail/core";
import { optionsFor } from "./client-warnings.js";
import type { PostgresClient, Run } from "./client.js";
import type { Connection } from "./connection.js";
import { isConflict, isOutcomeUnknown, sqlStateOf } from "./errors.js";

/** The `storageOptions` that join a transaction. */
export interface Joined {
  /** The client on which the transaction is open. */
  client: PostgresClient;
}

const IN_FAILED_TRANSACTION = "25P02";

/** The options of transactions that have ended. Their clients may now serve someone else. */
const ended = new WeakSet<object>();

/** Throws unless a call can join the transaction on `client`. */
export function checkClient(client: PostgresClient, joined: object): void {
  if (typeof client?.query !== "function") {
    throw new RevtrailError("INVALID_CONFIG", "`storageOptions.client` must be a pg client.");
  }
  if (ended.has(joined)) {
    throw new RevtrailError("STORAGE", "This call's transaction has already ended.");
  }
}

/** Rethrows an error from inside a transaction, as `CONFLICT` if a second run may succeed. */
export function rethrowInTransaction(error: RevtrailError): never {
  if (!isConflict(error)) throw error;
  const message = "Postgres aborted the transaction, which conflicted with another. Run it again.";
  throw new RevtrailError("CONFLICT", message, { cause: error.cause });
}

/** Fails unless the app has really opened a transaction: only there is a savepoint allowed. */
export async function checkIsOpen(run: Run): Promise<void> {
  // Two requests, because an ORM that stands in for the client may take only single statements.
  await run({ text: "SAVEPOINT revtrail" });
  await run({ text: "RELEASE revtrail" });
}

/**
 * Runs `work` in a new transaction, on a client from the pool.
 *
 * @param runFor Returns the `run` that the work's calls use too, so COMMIT is queued after them.
 */
export function runTransaction<Result>(
  connection: Connection,
  runFor: (joined: Joined) => Run,
  work: (joined: Joined) => Promise<Result>,
  beginSql = "BEGIN",
): Promise<Result> {
  return connection.withClient(async (client, lease) => {
    const joined = optionsFor(client);
    const run = runFor(joined);

    async function end(text: "COMMIT" | "ROLLBACK"): Promise<void> {
      await run({ text });
      lease.reusable = true;
    }

    await run({ text: beginSql });
    let result: Result;
    try {
      result = await work(joined).finally(() => ended.add(joined));
      await prepareCommit(run);
    } catch (error) {
      // A client that got no answer is discarded. That rolls back too, and there is no wait for it.
      if (!isOutcomeUnknown(error)) await end("ROLLBACK").catch(() => {});
      throw error;
    }
    await end("COMMIT");
    return result;
  });
}

/**
 * Runs the deferred checks, which may take long, so that a slow COMMIT means a missing standby. It
 * also shows whether the transaction has been aborted: a COMMIT would roll back without an error.
 */
async function prepareCommit(run: Run): Promise<void> {
  try {
    await run({ text: "SET CONSTRAINTS ALL IMMEDIATE" });
  } catch (error) {
    if (sqlStateOf(error) !== IN_FAILED_TRANSACTION) throw error;
    const message = "Postgres rolled the transaction back, because a statement in it had failed.";
    throw new RevtrailError("STORAGE", message, { cause: (error as RevtrailError).cause });
  }
}
