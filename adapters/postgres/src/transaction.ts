import { RevtrailError } from "@revtrail/core";
import { optionsFor } from "./client-warnings.js";
import type { Connection, PostgresClient, Run } from "./connection.js";
import { isConflict, sqlStateOf } from "./errors.js";

/** The `storageOptions` that join a transaction. */
export interface Joined {
  /** The client on which the transaction is open. */
  client: PostgresClient;
}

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

    /** Returns what the server says it did. */
    async function end(text: "COMMIT" | "ROLLBACK"): Promise<string> {
      ended.add(joined);
      const { command } = await run({ text });
      lease.reusable = true;
      return command;
    }

    await run({ text: beginSql });
    const result = await work(joined).catch(async (error) => {
      // A client that got no answer is discarded. That rolls back too, and there is no wait for it.
      if (gotNoAnswer(error)) ended.add(joined);
      else await end("ROLLBACK").catch(() => {});
      throw error;
    });

    // Postgres sends no error for the COMMIT of an aborted transaction. It answers "ROLLBACK".
    if ((await end("COMMIT")) === "COMMIT") return result;
    const message = "Postgres rolled the transaction back, because a statement in it had failed.";
    throw new RevtrailError("STORAGE", message);
  });
}

function gotNoAnswer(error: unknown): boolean {
  return error instanceof RevtrailError && error.code === "STORAGE" && !sqlStateOf(error);
}
