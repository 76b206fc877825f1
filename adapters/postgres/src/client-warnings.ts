import { createWarn } from "@revtrail/adapter-kit";
import type { PostgresClient } from "./client.js";
import type { LockOutcome } from "./lock.js";

/** What a real `pg` object may have besides `query`. An app's stand-in may have none of it. */
interface DriverClient extends PostgresClient {
  /** A pool sets a new function each time it hands the client out. */
  release?: unknown;
  /** Only a Pool has this. */
  idleCount?: number;
  /** Returns "I" if no transaction is open. Older versions of `pg` lack it. */
  getTransactionStatus?(): string | null;
}

/** One use of a pooled client, from `connect` to `release`. */
interface Checkout {
  client: DriverClient;
  release: unknown;
}

const CHECKOUT = Symbol("revtrail.checkout");

interface Options {
  client: DriverClient;
  [CHECKOUT]?: Checkout;
}

const checkoutOf = (client: DriverClient): Checkout => ({ client, release: client.release });

/** Returns the options of a new transaction. A copy that is made with `...` keeps their checkout. */
export function optionsFor(client: PostgresClient): { client: PostgresClient } {
  const options: Options = { client, [CHECKOUT]: checkoutOf(client) };
  return options;
}

const WARNINGS = {
  REVTRAIL_POOL_AS_CLIENT:
    "`storageOptions.client` is a Pool, so a rollback will not undo this write. " +
    "Pass the client on which you ran BEGIN.",
  REVTRAIL_NO_TRANSACTION:
    "`storageOptions.client` has no open transaction, so a rollback will not undo this write. " +
    "Await the write between BEGIN and COMMIT, or leave `storageOptions` out.",
  REVTRAIL_CLIENT_RELEASED:
    "`storageOptions.client` was released to its pool and handed out again, so this write may be " +
    "rolled back with another request's transaction. Await every write before you release the client.",
  REVTRAIL_TOO_MANY_LOCKS:
    "A transaction has stopped locking its records, because the server's lock table is half full. " +
    "In such a large transaction, store each record after you have written its row. " +
    "Or use smaller transactions, or raise `max_locks_per_transaction`.",
};

/** Warns, once for each storage, when a write is not in the transaction that its caller expects. */
export function createClientWarnings() {
  const warnOnce = createWarn();
  const warn = (code: keyof typeof WARNINGS) => warnOnce(code, WARNINGS[code]);
  const notedCheckouts = new WeakMap<Options, Checkout>();

  function wasHandedOutAgain(options: Options): boolean {
    const { client } = options;
    return [options[CHECKOUT], notedCheckouts.get(options)].some(
      (checkout) => checkout?.client === client && checkout.release !== client.release,
    );
  }

  return {
    /** Remembers which checkout of the client the app means. The options are not checked yet. */
    note(options: Options | undefined): void {
      if (options?.client) notedCheckouts.set(options, checkoutOf(options.client));
    },

    /** Call it after the server has answered: the transaction may end while a request is queued. */
    check(options: Options | undefined, lockOutcome?: LockOutcome): void {
      if (!options?.client) return;
      const { client } = options;
      const isPool = client.idleCount !== undefined;
      const isIdle = lockOutcome === "no transaction" || client.getTransactionStatus?.() === "I";
      if (isPool) warn("REVTRAIL_POOL_AS_CLIENT");
      else if (wasHandedOutAgain(options)) warn("REVTRAIL_CLIENT_RELEASED");
      else if (isIdle) warn("REVTRAIL_NO_TRANSACTION");
      else if (lockOutcome === "too many locks") warn("REVTRAIL_TOO_MANY_LOCKS");
    },
  };
}
