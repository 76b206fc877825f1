import { RevtrailError } from "./errors.js";
import { Pending } from "./pending.js";
import type { Storage } from "./storage.js";

/** One run of a transaction's work. It keeps calls from using its connection once it is over. */
export class Transaction {
  readonly pending = new Pending();
  private ended = false;

  constructor(
    readonly storage: Storage,
    /** The storage options that join it. */
    readonly options: unknown,
    /** The storage options that were in force when it began. */
    readonly replaces: unknown,
  ) {}

  checkOpen(): void {
    if (this.ended)
      throw new RevtrailError(
        "STORAGE",
        "This call outlived its transaction. Await it inside the transaction.",
      );
  }

  /** Lets the writes that were begun finish, refuses all others, and waits until nothing is left. */
  async end(): Promise<void> {
    await this.pending.settled();
    this.ended = true;
    await this.pending.settled();
  }
}
