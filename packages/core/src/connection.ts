import { messageOf, RevtrailError } from "./errors.js";
import type { Key, Range, ScanHints, Storage, StoredRevision } from "./storage.js";
import { checkStored } from "./stored.js";
import type { Transaction } from "./transaction.js";

/** A storage as one call sees it: with its options bound, its errors wrapped and its answers checked. */
export class Connection {
  constructor(
    readonly storage: Storage,
    readonly options: unknown,
    readonly transaction: Transaction | undefined,
    private readonly check: (stored: StoredRevision, key?: Key) => void = checkStored,
  ) {}

  /** The same connection with another check of what it reads. */
  checkedBy(check: (stored: StoredRevision) => void): Connection {
    return new Connection(this.storage, this.options, this.transaction, check);
  }

  store(revision: StoredRevision): Promise<boolean> {
    return this.ask(() => this.storage.store(revision, this.options));
  }

  async list(key: Key, range: Range): Promise<StoredRevision[]> {
    const revisions = await this.ask(() => this.storage.list(key, range, this.options));
    for (const stored of revisions) this.check(stored, key);
    return revisions;
  }

  async get(key: Key, number: number): Promise<StoredRevision | undefined> {
    if (number < 1) return undefined;
    const stored = await this.ask(() => this.storage.get(key, number, this.options));
    if (stored) this.check(stored, key);
    return stored ?? undefined;
  }

  /** The revision at one end of a trail. */
  async first(key: Key, order: Range["order"]): Promise<StoredRevision | undefined> {
    return (await this.list(key, { order, limit: 1 }))[0];
  }

  /** The last revision made by `time`, a deletion included. Times never fall, so this can bisect. */
  async lastBy(key: Key, time: number): Promise<StoredRevision | undefined> {
    const newest = await this.first(key, "newest");
    if (!newest || newest.at <= time) return newest;
    let found: StoredRevision | undefined;
    for (let low = 1, high = newest.number; low < high;) {
      const middle = Math.floor((low + high) / 2);
      const probe = await this.get(key, middle);
      if (probe && probe.at > time) high = middle;
      else [found, low] = [probe, middle + 1]; // a missing one is pruned, like all before it
    }
    return found;
  }

  async remove(call: string, key: Key, range: { before?: number }): Promise<number> {
    this.require(call, "remove");
    return this.ask(() => this.storage.remove!(key, range, this.options));
  }

  async *scan(call: string, hints: ScanHints): AsyncGenerator<StoredRevision, void> {
    this.require(call, "scan");
    const rows = await this.ask(async () =>
      this.storage.scan!(hints, this.options)[Symbol.asyncIterator](),
    );
    try {
      for (let row; !(row = await this.ask(() => rows.next())).done;) {
        this.check(row.value);
        yield row.value;
      }
    } finally {
      await rows.return?.();
    }
  }

  require(call: string, method: keyof Storage): void {
    if (this.storage[method]) return;
    throw new RevtrailError(
      "UNSUPPORTED",
      `\`${call}\` needs a storage with the method \`${method}\`, and this one has none.`,
    );
  }

  private async ask<Result>(request: () => Promise<Result>): Promise<Result> {
    this.transaction?.checkOpen();
    try {
      return await (this.transaction ? this.transaction.pending.track(request()) : request());
    } catch (error) {
      throw asStorageError(error);
    }
  }
}

export function asStorageError(cause: unknown): RevtrailError {
  if (cause instanceof RevtrailError) return cause;
  const reason = messageOf(cause).replace(/(:\/\/[^:/\s]*:)\S+@/g, "$1***@"); // a password in a URL
  return new RevtrailError("STORAGE", `The storage failed: ${reason}`, { cause });
}
