import { RevtrailError } from "@revtrail/values";
import { asStorageError, BoundStorage } from "../access/bound-storage.js";
import type { Storage } from "../storage.js";
import { runInScope } from "./ambient.js";
import type { HistoryContext } from "./context.js";
import { PendingCalls } from "./pending.js";
import type { Scope } from "./scope.js";

/** Runs `work` in a transaction of the storage, which the calls inside it join. */
export async function runTransaction<Result>(
  context: HistoryContext,
  work: (options: unknown) => Result | Promise<Result>,
): Promise<Result> {
  const scope = context.currentScope();
  const storage = context.bindStorage(scope);
  storage.requireMethod("transaction", "transaction");
  if (storage.transaction) {
    storage.transaction.checkOpen();
    return work(storage.storageOptions); // a nested transaction is a part of the outer one
  }

  // The work's own error is passed on as it is. Any other comes from the storage.
  const errorsOfWork = new Set<unknown>();
  // A storage may call this again, when the database asks for a retry.
  const attempt = async (options: unknown) => {
    const transaction = new Transaction(storage.adapter, options, storage.storageOptions);
    const transactions = [transaction, ...(scope.transactions ?? [])];
    try {
      return await runInScope("transaction", context, { transactions }, () => work(options));
    } catch (error) {
      errorsOfWork.add(error);
      throw error;
    } finally {
      await transaction.end();
    }
  };
  // It starts only once it is tracked, so that `close` waits for it even if the work calls that.
  const start = () => storage.adapter.transaction!(attempt, storage.storageOptions);
  try {
    return await context.track(storage, Promise.resolve().then(start));
  } catch (error) {
    throw errorsOfWork.has(error) ? error : asStorageError(error);
  }
}

/**
 * What `close` waits for. From inside a transaction, waiting for that transaction to end would be a
 * deadlock. So there it waits for the transaction's calls, and the closing goes on by itself.
 */
export function waitToClose(context: HistoryContext, closed: Promise<void>): Promise<void> {
  const { storage = context.config.storage, storageOptions, transactions } = context.currentScope();
  const transaction = transactions?.find(
    // A view waits only for its own calls, so a transaction that it does not join is not in its way.
    (each) => !each.hasEnded && (!context.view || each.isJoinedBy(storage, storageOptions)),
  );
  if (!transaction) return closed;
  closed.catch(() => {}); // a later call of `close` reports it
  return transaction.pending.settled();
}

/** The storage in the innermost of the scope's transactions that a call joins, if there is one. */
export function bindToTransaction(scope: Scope, storage: Storage): BoundStorage | undefined {
  const transaction = scope.transactions?.find((each) =>
    each.isJoinedBy(storage, scope.storageOptions),
  );
  return transaction && new BoundStorage(storage, transaction.storageOptions, transaction);
}

/** One run of a transaction's work. Once it has ended, it refuses calls that would still use it. */
export class Transaction {
  readonly pending = new PendingCalls();
  hasEnded = false;

  constructor(
    private readonly storage: Storage,
    /** The storage options that join this transaction. */
    readonly storageOptions: unknown,
    /** The storage options that the caller had when it began. */
    private readonly outerOptions: unknown,
  ) {}

  /** Whether a call inside the work joins. One that has set other storage options stays outside. */
  isJoinedBy(storage: Storage, storageOptions: unknown): boolean {
    if (storage !== this.storage) return false;
    const setNoOptions = storageOptions === undefined || storageOptions === this.outerOptions;
    return setNoOptions || storageOptions === this.storageOptions;
  }

  checkOpen(): void {
    if (!this.hasEnded) return;
    const message = "This call outlived its transaction. Await it inside the transaction.";
    throw new RevtrailError("STORAGE", message);
  }

  /** Makes the commit wait for a request to the storage. */
  send<Result>(request: () => Promise<Result>): Promise<Result> {
    this.checkOpen();
    return this.pending.track(request());
  }

  /** Lets the calls that have begun finish, refuses new ones, and waits until none is running. */
  async end(): Promise<void> {
    await this.pending.settled();
    this.hasEnded = true;
    await this.pending.settled(); // calls that began during the first wait
  }
}
