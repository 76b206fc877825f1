import { storageError, withDeadline } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type { ClientSession, MongoError, TransactionOptions } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "./connection.js";
import { REPLICATION_TIMED_OUT, replicationError, serverCodeOf, WRITE_CONFLICT } from "./errors.js";

/** As long as the driver's `withTransaction` goes on trying. */
const RETRY_MS = 120_000;
const MAX_PAUSE_MS = 100;

/** The `storageOptions` that join a transaction. */
export interface Joined {
  /** The session on which the transaction is open. */
  session: ClientSession;
}

/** Throws unless a call can join the transaction on `session`. */
export function checkSession(session: ClientSession): void {
  if (session?.inTransaction?.()) return;
  const message = "`storageOptions.session` must be a MongoDB session with an open transaction.";
  throw new RevtrailError("STORAGE", message);
}

/**
 * Rethrows an error from inside a transaction. The driver's `withTransaction` runs its work again
 * only for a MongoError with the right label. So if a second run may succeed, the error that is
 * thrown is both a RevtrailError and that MongoError.
 */
export function rethrowInTransaction(error: RevtrailError): never {
  const cause = error.cause as MongoError | undefined;
  labelLostConnection(cause);
  if (!cause || !mayRetry(cause, "TransientTransactionError")) throw error;

  const isConflict = serverCodeOf(error) === WRITE_CONFLICT;
  const message = "MongoDB aborted the transaction, which conflicted with another. Run it again.";
  const retryable = isConflict ? new RevtrailError("CONFLICT", message, { cause }) : error;
  Object.setPrototypeOf(retryable, cause);
  throw retryable;
}

/**
 * A transaction that loses its connection before the commit can run again. The driver labels such
 * an error, but not if the connection was lost while it was being opened.
 */
function labelLostConnection(error: unknown): void {
  const driverError = error as Partial<MongoError> | undefined;
  if (driverError?.name === "MongoNetworkError")
    driverError.addErrorLabel?.("TransientTransactionError");
}

function hasLabel(error: unknown, label: string): boolean {
  return (error as Partial<MongoError> | undefined)?.hasErrorLabel?.(label) === true;
}

/** If no server can be reached, retrying would only hold the error back for two minutes. */
function mayRetry(error: unknown, label: string): boolean {
  return hasLabel(error, label) && (error as Error).name !== "MongoServerSelectionError";
}

/**
 * Runs `work` in a new transaction, and again for as long as the server asks for that. This is the
 * driver's `withTransaction`, with deadlines for the commit and the abort. The driver's only limit
 * on those is `timeoutMS`, which would also limit the app's work.
 */
export async function runTransaction<Result>(
  connection: Connection,
  work: (joined: Joined) => Promise<Result>,
  { timeout, callerSession }: { timeout: number; callerSession: ClientSession | undefined },
): Promise<Result> {
  const writeConcern = await connection.run(async (collection) => collection.writeConcern);
  if ((await connection.deployment()).kind === "standalone") {
    const message = "A transaction needs a replica set, and this MongoDB is a standalone server.";
    throw new RevtrailError("UNSUPPORTED", message);
  }
  const { client } = await connection.database();
  const options: TransactionOptions = { writeConcern, readPreference: "primary" };
  const startedAt = performance.now();
  const hasTime = () => performance.now() - startedAt < RETRY_MS;
  /** The latest commit or abort. It goes on after its deadline. */
  let ending: Promise<unknown> = Promise.resolve();

  async function commit(session: ClientSession): Promise<void> {
    for (let count = 1; ; count++) {
      try {
        ending = session.commitTransaction();
        await withDeadline(timeout, ending, connection.answersPing);
        return;
      } catch (error) {
        if ((error as MongoError).code === REPLICATION_TIMED_OUT) throw replicationError(error);
        // It has not committed, and the work can run again.
        if (mayRetry(error, "TransientTransactionError")) throw error;
        const mayCommitAgain = mayRetry(error, "UnknownTransactionCommitResult") && hasTime();
        if (!mayCommitAgain) throw storageError("MongoDB", error);
      }
      await pause(count);
    }
  }

  async function abort(session: ClientSession): Promise<void> {
    if (!session.inTransaction()) return;
    ending = session.abortTransaction();
    // The app's own session can be used again only when the abort is over.
    await (callerSession ? ending : withDeadline(timeout / 2, ending)).catch(() => {});
  }

  async function attempt(session: ClientSession): Promise<Result> {
    session.startTransaction(options);
    let result: Result;
    try {
      result = await work({ session });
    } catch (error) {
      labelLostConnection(error);
      await abort(session);
      throw error;
    }
    if (!session.inTransaction()) {
      const message = "The transaction was ended by its own work. To roll back, throw an error.";
      throw new RevtrailError("STORAGE", message);
    }
    await commit(session);
    await connection.followUps.finish(session);
    return result;
  }

  for (let count = 1; ; count++) {
    // A new session each time: the last one may still be aborting on a primary that is gone.
    const session = callerSession ?? client.startSession();
    try {
      return await attempt(session);
    } catch (error) {
      if (!hasLabel(error, "TransientTransactionError") || !hasTime()) throw error;
    } finally {
      // Ending it sooner would abort a second time, which crashes the process with driver 6.0.
      if (!callerSession) ending.finally(() => session.endSession()).catch(() => {});
    }
    await pause(count);
  }
}

function pause(count: number): Promise<void> {
  return sleep(Math.random() * Math.min(2 ** count, MAX_PAUSE_MS));
}
