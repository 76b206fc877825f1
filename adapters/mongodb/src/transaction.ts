import { withDeadline } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type { ClientSession, MongoError } from "mongodb";
import { serverCodeOf, type Connection } from "./connection.js";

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
  if (!cause?.hasErrorLabel?.("TransientTransactionError")) throw error;
  // If no server can be reached, the driver would go on trying for two minutes.
  if (cause.name === "MongoServerSelectionError") throw error;

  const message = "MongoDB aborted the transaction, which conflicted with another. Run it again.";
  const retryable = serverCodeOf(error) ? new RevtrailError("CONFLICT", message, { cause }) : error;
  Object.setPrototypeOf(retryable, cause);
  throw retryable;
}

/** Runs `work` in a new transaction, and again for as long as the server asks for that. */
export async function runTransaction<Result>(
  connection: Connection,
  work: (joined: Joined) => Promise<Result>,
  { timeout, callerSession }: { timeout: number; callerSession: ClientSession | undefined },
): Promise<Result> {
  const writeConcern = await connection.run(async (collection) => collection.writeConcern);
  if (!(await connection.hasTransactions())) {
    const message = "`transaction` needs a replica set, and this MongoDB is a standalone server.";
    throw new RevtrailError("UNSUPPORTED", message);
  }
  const session = callerSession ?? (await startSession(connection, timeout));

  async function attempt(): Promise<Result> {
    const result = await work({ session });
    if (session.inTransaction()) return result;
    // The driver would report success for a transaction that the work has aborted.
    const message = "The transaction was ended by its own work. To roll back, throw an error.";
    throw new RevtrailError("STORAGE", message);
  }

  try {
    return await session.withTransaction(attempt, { writeConcern, readPreference: "primary" });
  } finally {
    if (!callerSession) session.endSession().catch(() => {});
  }
}

/**
 * Starts a session whose commit and abort have a deadline. The driver's only limit on them is
 * `timeoutMS`, which would also limit the app's work.
 */
async function startSession(connection: Connection, timeout: number): Promise<ClientSession> {
  const db = await connection.database();
  const session = db.client.startSession();
  const commit = session.commitTransaction.bind(session);
  const abort = session.abortTransaction.bind(session);
  session.commitTransaction = () => withDeadline(timeout, commit(), connection.answersPing);
  session.abortTransaction = () => withDeadline(timeout / 2, abort()).catch(() => {});
  return session;
}
