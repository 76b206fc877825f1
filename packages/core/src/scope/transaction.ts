import { RevtrailError } from "@revtrail/values";
import { asStorageError } from "../access/bound-storage.js";
import type { Storage } from "../storage.js";
import { runInScope } from "./ambient.js";
import type { HistoryContext } from "./context.js";
import { PendingCalls } from "./pending.js";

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
    return work(storage.options); // a nested transaction is a part of the outer one
  }

  // The work's own error is passed on as it is. Any other comes from the storage.
  const errorsOfWork = new Set<unknown>();
  // A storage may call this again, when the database asks for a retry.
  const attempt = async (options: unknown) => {
    const transaction = new Transaction(storage.adapter, options, storage.options);
    const transactions = [transaction, ...(scope.transactions ?? [])];
    try {
      return await runInScope("transaction", context.shared, { transactions }, () => work(options));
    } catch (error) {
      errorsOfWork.add(error);
      throw error;
    } finally {
      await transaction.end();
    }
  };
  // It starts only once it is tracked, so that `close` waits for it even if the work calls that.
  const start = () => storage.adapter.transaction!(attempt, storage.options);
  try {
    return await context.track(storage, Promise.resolve().then(start));
  } catch (error) {
    throw errorsOfWork.has(error) ? error : asStorageError(error);
  }
}

/** One run of a transaction's work. Once it has ended, it refuses calls that would still use it. */
export class Transaction {
  readonly pending = new PendingCalls();
  hasEnded = false;

  constructor(
    private readonly storage: Storage,
    /** The storage options that join this transaction. */
    readonly options: unknown,
    /** The storage options that the caller had when it began. */
    private readonly outerOptions: unknown,
  ) {}

  /** Whether a call inside the work joins. One that has set other storage options stays outside. */
  isJoinedBy(storage: Storage, storageOptions: unknown): boolean {
    if (storage !== this.storage) return false;
    const setNoOptions = storageOptions === undefined || storageOptions === this.outerOptions;
    return setNoOptions || storageOptions === this.options;
  }

  checkOpen(): void {
    if (!this.hasEnded) return;
    const message = "This call outlived its transaction. Await it inside the transaction.";
    throw new RevtrailError("STORAGE", message);
  }

  /** Lets the calls that have begun finish, refuses new ones, and waits until none is running. */
  async end(): Promise<void> {
    await this.pending.settled();
    this.hasEnded = true;
    await this.pending.settled(); // calls that began during the first wait
  }
}
