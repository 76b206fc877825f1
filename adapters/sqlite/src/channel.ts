import { batched, createWarn, storageError } from "@revtrail/adapter-kit";
import { setTimeout as sleep } from "node:timers/promises";
import { atomically, type Connection, type Connections, type Run } from "./connection.js";
import { createQueue, isBusy, yieldToEventLoop } from "./lock.js";
import type { Setup } from "./setup.js";

export type Work<Result> = (connection: Connection) => Result;

/** How a call reaches the database: outside any transaction, or inside one. */
export interface Channel {
  read: <Result>(work: Work<Result>) => Promise<Result>;
  /** `weight` is the number of characters that the work stores. */
  write: <Result>(work: Work<Result>, weight?: number) => Promise<Result>;
  /** Removes the copies of erased data from the write-ahead log, as soon as that is possible. */
  afterErasure: () => Promise<void>;
}

export interface OutsideChannel extends Channel {
  /** Runs a task after the earlier writes and transactions, and before the later ones. */
  inTurn: <Result>(task: (onIdleWriter: Run) => Promise<Result>) => Promise<Result>;
}

interface Write {
  work: Work<unknown>;
  weight: number;
}

const WRITES_PER_COMMIT = 256;
const CHECKPOINT_ATTEMPTS = 10;
const CHECKPOINT_PAUSE_MS = 20;

/** The channel for calls outside a transaction. Writes that arrive together share a commit. */
export function createOutsideChannel(
  connections: Connections,
  setup: Setup,
  timeout: number,
): OutsideChannel {
  const queue = createQueue(timeout);
  const warn = createWarn();

  /** A statement would become a part of any transaction that the app has open on the connection. */
  function whenIdle<Result>(work: Work<Result>): Work<Result> {
    return (connection) => {
      if (connection.database.inTransaction) throw transactionIsOpen();
      setup.ensure(connection);
      return work(connection);
    };
  }

  const inTurn: OutsideChannel["inTurn"] = (task) => {
    const startedAt = performance.now();
    return queue(() => task((work) => connections.onWriter(whenIdle(work), startedAt)));
  };

  /** A write that fails leaves the others alone, unless SQLite has given up the transaction. */
  function commitAll(connection: Connection, writes: Write[]) {
    connections.enableWal(connection.database);
    return atomically(connection, () =>
      writes.map(({ work }): { result?: unknown; error?: Error } => {
        try {
          return { result: work(connection) };
        } catch (error) {
          if (isBusy(error) || !connection.database.inTransaction) throw error;
          return { error: storageError("SQLite", error) };
        }
      }),
    );
  }

  const writeInBatch = batched(
    async (writes: Write[]) => {
      await yieldToEventLoop();
      return inTurn((run) => run((connection) => commitAll(connection, writes)));
    },
    { size: WRITES_PER_COMMIT, concurrency: 1, weigh: ({ weight }) => weight },
  );

  /** Returns false if another connection stays in the way. */
  async function emptyLog(): Promise<boolean> {
    const checkpoint: Work<unknown> = ({ database }) =>
      database.pragma("main.wal_checkpoint(TRUNCATE)", { simple: true });
    for (let attempt = 1; attempt <= CHECKPOINT_ATTEMPTS; attempt++) {
      const wasBlocked = await inTurn((run) => run(checkpoint));
      if (!wasBlocked) return true;
      await sleep(Math.random() * attempt * CHECKPOINT_PAUSE_MS);
    }
    return false;
  }

  return {
    inTurn,

    async read(work) {
      await yieldToEventLoop();
      // A reader that is also the writer would see the writes of its open transaction.
      const answer = await connections.onReader((connection) =>
        connection.database.inTransaction ? "must wait" : { result: whenIdle(work)(connection) },
      );
      return answer === "must wait" ? inTurn((run) => run(work)) : answer.result;
    },

    async write<Result>(work: Work<Result>, weight = 0) {
      const { result, error } = await writeInBatch({ work, weight });
      if (error) throw error;
      return result as Result;
    },

    // The erasure is committed, so a failure here must not look as if it had failed.
    async afterErasure() {
      if (await emptyLog().catch(() => false)) return;
      warn(
        "REVTRAIL_ERASED_DATA_IN_LOG",
        "A record is erased or scrubbed, but another connection has kept SQLite from emptying its -wal file, " +
          "which may still hold the data. Run `PRAGMA wal_checkpoint(TRUNCATE)` when the database is idle.",
      );
    },
  };
}

/** It has SQLite's code for a lock, so the call is tried again. */
function transactionIsOpen(): Error {
  const message =
    "a transaction is open on this connection, and a call joins it only with `storageOptions: { database }`";
  return Object.assign(new Error(message), { code: "SQLITE_BUSY" });
}
