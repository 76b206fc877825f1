import { RevtrailError } from "@revtrail/values";
import type { Storage } from "../storage.js";
import { PendingCalls } from "./pending.js";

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
