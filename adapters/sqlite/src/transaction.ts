import { checkOptions, withDeadline } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate } from "node:timers/promises";
import type { Channel, OutsideChannel, Work } from "./channel.js";
import type { Connections } from "./connection.js";
import { codeOf, type SqliteDatabase } from "./driver.js";
import type { Setup } from "./setup.js";

/** The `storageOptions` that join a transaction. */
export interface Joined {
  /** The connection on which the transaction is open. */
  database: SqliteDatabase;
}

/** A transaction that the storage has begun. */
interface Transaction {
  hasErased: boolean;
  /** Resumes the calls that its work has made without joining it. */
  onEnd: (() => void)[];
}

/** The transaction whose work is running. */
const enclosing = new AsyncLocalStorage<Transaction>();

/**
 * All transactions of a storage use one connection, one after the other. So `database` alone does
 * not say which of them a call belongs to. This keeps track, and picks each call's channel.
 */
export function createTransactions(
  connections: Connections,
  { outside, setup, timeout }: { outside: OutsideChannel; setup: Setup; timeout: number },
) {
  let open: Transaction | undefined;
  const handedOut = new WeakMap<Joined, Transaction>();
  const noted = new WeakMap<Joined, Transaction | undefined>();

  const openAroundCall = () => (enclosing.getStore() === open ? open : undefined);

  /**
   * A joined call never yields to the event loop. Other requests could otherwise run their own
   * statements on a caller-owned connection, inside this transaction.
   */
  function inside(options: Joined): Channel {
    // `undefined` stands for a transaction that the app has begun.
    const meant = handedOut.get(options) ?? noted.get(options) ?? openAroundCall();
    const run = <Result>(work: Work<Result>) =>
      connections.onWriter((connection) => {
        if (options.database !== connection.database) throw wrongDatabase();
        if (meant !== open || !connection.database.inTransaction) throw notOpen();
        try {
          setup.ensure(connection);
          return work(connection);
        } catch (cause) {
          throw codeOf(cause) === "SQLITE_BUSY_SNAPSHOT" ? conflict(cause) : cause;
        }
      });
    return {
      read: run,
      write: (work) => run(work),
      async afterErasure() {
        if (meant) meant.hasErased = true;
      },
    };
  }

  /** If the work awaits a call that waits for its transaction, neither can go on. Fail soon. */
  async function leaveTransaction(): Promise<void> {
    const transaction = openAroundCall();
    if (!transaction) return;
    const ended = new Promise<void>((resolve) => transaction.onEnd.push(resolve));
    await withDeadline(timeout, ended).catch(() => {
      const message = `This call was made inside a transaction without joining it, and has waited ${timeout} ms for it to end. SQLite has one writer, so await the call after the transaction.`;
      throw new RevtrailError("STORAGE", message);
    });
  }

  const afterTransaction: Channel = {
    async read(work) {
      if (connections.isShared) await leaveTransaction();
      return outside.read(work);
    },
    write: (work, weight) => leaveTransaction().then(() => outside.write(work, weight)),
    afterErasure: outside.afterErasure,
  };

  function channel(options: Joined | undefined): Channel {
    if (options !== undefined) {
      checkOptions(options, { owner: "`storageOptions: { database }`", allowed: ["database"] });
      if (options.database !== undefined) return inside(options);
    }
    return openAroundCall() ? afterTransaction : outside;
  }

  async function runInNew<Result>(work: (options: Joined) => Promise<Result>): Promise<Result> {
    await leaveTransaction();
    const transaction: Transaction = { hasErased: false, onEnd: [] };
    const result = await outside.inTurn(async (onIdleWriter) => {
      // In a turn of its own, so that no other request is halfway through its promise callbacks.
      await setImmediate();
      const options = await onIdleWriter(({ database }) => {
        connections.enableWal(database);
        database.exec("BEGIN IMMEDIATE");
        open = transaction;
        return { database };
      });
      handedOut.set(options, transaction);
      try {
        const result = await enclosing.run(transaction, work, options);
        await inside(options).write(({ database }) => database.exec("COMMIT"));
        return result;
      } catch (error) {
        // This fails if SQLite has already rolled back. The first error is the one to report.
        await connections.onWriter(({ database }) => database.exec("ROLLBACK")).catch(() => {});
        throw error;
      } finally {
        open = undefined;
        for (const resume of transaction.onEnd) resume();
      }
    });
    if (transaction.hasErased) await outside.afterErasure();
    return result;
  }

  async function runTransaction<Result>(
    work: (options: Joined) => Promise<Result>,
    outer?: Joined,
  ) {
    const outerChannel = channel(outer);
    if (outer?.database === undefined) return runInNew(work);
    await outerChannel.read(() => {}); // fails unless that transaction is open
    return work(outer);
  }

  /** Ties options that the app has made itself to the transaction in whose work it uses them. */
  function noteOptions(options: Joined | undefined): void {
    if (options?.database) noted.set(options, openAroundCall());
  }

  return { channel, inside, runTransaction, noteOptions };
}

function wrongDatabase(): RevtrailError {
  const message =
    "`storageOptions.database` is not this storage's connection. To join your own transaction, create the storage with `sqliteStorage({ database })`.";
  return new RevtrailError("INVALID_CONFIG", message);
}

function notOpen(): RevtrailError {
  const message =
    "This call's transaction is not open: it has ended, or SQLite has rolled it back. Await each call between BEGIN and COMMIT. The driver's `database.transaction()` cannot await, so use `history.transaction`.";
  return new RevtrailError("STORAGE", message);
}

function conflict(cause: unknown): RevtrailError {
  const message =
    "Another process has written since this SQLite transaction began to read. Run it again, or start it with BEGIN IMMEDIATE.";
  return new RevtrailError("CONFLICT", message, { cause });
}
