import { isObject, messageOf, RevtrailError } from "@revtrail/values";
import { forgetParent, maskDeeply } from "../node-only.js";
import type { Transaction } from "../scope/transaction.js";
import type { Key, Range, Storage, StoredRevision } from "../storage.js";
import { maskUrls } from "./passwords.js";
import { checkStored } from "./stored.js";

/**
 * A storage together with one call's storage options and transaction. All reads and writes go
 * through here, so that every failure becomes a RevtrailError and every revision read is checked.
 */
export class BoundStorage {
  constructor(
    readonly adapter: Storage,
    readonly storageOptions?: unknown,
    readonly transaction?: Transaction,
    readonly check: (stored: StoredRevision, key?: Key) => void = checkStored,
  ) {}

  /** A copy that checks revisions in another way, for calls that must read damaged ones. */
  withCheck(check: (stored: StoredRevision) => void): BoundStorage {
    return new BoundStorage(this.adapter, this.storageOptions, this.transaction, check);
  }

  store(revision: StoredRevision): Promise<boolean> {
    return this.send(() => this.adapter.store(revision, this.storageOptions));
  }

  /** Only storage options can join a transaction, so without them there is nothing to lock. */
  lockRecord(key: Key): Promise<void> | undefined {
    if (this.storageOptions === undefined) return undefined;
    return this.send(async () => this.adapter.lockRecord?.(key, this.storageOptions));
  }

  async list(key: Key, range: Range): Promise<StoredRevision[]> {
    const revisions = await this.send(() => this.adapter.list(key, range, this.storageOptions));
    if (!Array.isArray(revisions) || !revisions.every(isObject)) throw wrongAnswer("list");
    for (const stored of revisions) this.check(stored, key);
    return revisions;
  }

  async get(key: Key, number: number): Promise<StoredRevision | undefined> {
    if (number < 1) return undefined;
    const stored = await this.send(() => this.adapter.get(key, number, this.storageOptions));
    if (stored) this.check(stored, key);
    return stored ?? undefined;
  }

  async newest(key: Key): Promise<StoredRevision | undefined> {
    return (await this.list(key, { order: "newest", limit: 1 }))[0];
  }

  async oldest(key: Key): Promise<StoredRevision | undefined> {
    return (await this.list(key, { order: "oldest", limit: 1 }))[0];
  }

  /** The newest revision made at or before `time`, even if it is a deletion. */
  async newestAt(key: Key, time: number): Promise<StoredRevision | undefined> {
    const newest = await this.newest(key);
    if (!newest || newest.at <= time) return newest;
    // A binary search over the numbers, as `at` never decreases along a trail.
    let found: StoredRevision | undefined;
    let low = 1;
    let high = newest.number;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const revision = await this.get(key, middle);
      if (revision && revision.at > time) {
        high = middle;
      } else {
        found = revision; // if it is missing, it has been pruned, and so have all before it
        low = middle + 1;
      }
    }
    return found;
  }

  /** `call` is the public function that needs this, for the error if the storage cannot do it. */
  async remove(call: string, key: Key, range: { before?: number; cid?: string }): Promise<number> {
    this.requireMethod(call, "remove");
    forgetParent(this, key); // erased data must not stay in memory
    return this.send(() => this.adapter.remove!(key, range, this.storageOptions));
  }

  requireMethod(call: string, method: keyof Storage): void {
    if (this.adapter[method]) return;
    const message = `\`${call}\` needs a storage with the method \`${method}\`, and this one has none.`;
    throw new RevtrailError("UNSUPPORTED", message);
  }

  /** Sends one request to the adapter. */
  async send<Result>(request: () => Promise<Result>): Promise<Result> {
    try {
      return await (this.transaction?.send(request) ?? request());
    } catch (error) {
      throw asStorageError(error);
    }
  }
}

export function wrongAnswer(method: string): RevtrailError {
  return new RevtrailError("STORAGE", `The storage failed: \`${method}\` must return revisions.`);
}

export function asStorageError(cause: unknown): RevtrailError {
  if (cause instanceof RevtrailError) return cause;
  const message = `The storage failed: ${maskUrls(messageOf(cause))}`;
  return new RevtrailError("STORAGE", message, { cause: maskDeeply(cause) });
}
