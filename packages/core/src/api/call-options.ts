import type { Data } from "./revision.js";

/** `7`, `7n` and `"7"` are the same id. An array is a composite id. An ObjectId is its hex text. */
export type Id = string | number | bigint | { toHexString(): string } | readonly Id[];

/** An object with any fields. With `unknown` for `any`, TypeScript would refuse an interface. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyObject = Record<string, any>;

/** Who made a change, and from where. */
export interface Attribution {
  /** Who made the change, such as `"user:7"`. `null` is nobody, whatever an outer scope says. */
  actor?: string | null | undefined;
  /** Where the change came from, such as `"admin-ui"` or `"nightly-import"`. */
  origin?: string | null | undefined;
  /** Any other facts, such as a request id. Merged key by key with those of outer scopes. */
  meta?: AnyObject | undefined;
}

/** The values that `run` and `using` set for many calls. */
export interface ScopeOptions extends Attribution {
  /** Passed to the storage untouched, such as `{ client }` to join a Postgres transaction. */
  storageOptions?: unknown;
}

/** The options of every call that appends a revision. */
export interface WriteOptions extends Attribution {
  /** When the change happened. Now by default. Refused if earlier than the newest revision. */
  at?: Date | undefined;
  /** Fail with `CONFLICT` unless this is the newest revision's number. Use 0 for a new record. */
  expect?: number | undefined;
  /** Append a revision even if nothing changed. */
  force?: boolean | undefined;
}

/** Says which record this is, in place of the history's extractors. */
export interface KeyOptions<T, Type = string> {
  /** The record's type, or a function that returns it. */
  type?: Type | ((record: T) => Type) | undefined;
  /** The record's id, or a function that returns it. By default its `id` or `_id`. */
  id?: Id | ((record: T) => unknown) | undefined;
}

/** The options of `store`. */
export interface StoreOptions<T = Data, Type = string> extends WriteOptions, KeyOptions<T, Type> {}

/** How far a long call has come. */
export interface Progress {
  /** How many items it has worked through. */
  done: number;
  /** How many there are in all, if that is known. */
  total?: number;
}

/** Lets the caller of a long call watch it and stop it. */
export interface ProgressOptions<Report = Progress> {
  /** Called after each item, so keep it cheap. If it throws, the call fails with that error. */
  onProgress?: ((progress: Report) => void) | undefined;
  /** Stops the call before its next item. It rejects with `signal.reason`; nothing is undone. */
  signal?: AbortSignal | undefined;
}

/** The options of `storeMany`. Its progress also says how many records were `changed`. */
export interface StoreManyOptions<T = Data, Type = string>
  extends StoreOptions<T, Type>, ProgressOptions<Required<Progress> & { changed: number }> {
  /** Returns one record's own options, such as its `at` and `actor`. They win over the others. */
  each?: ((record: T, index: number) => StoreOptions<T, Type>) | undefined;
  /** Make every check and return the results, but write nothing. */
  dryRun?: boolean | undefined;
}

/** Which of a record's revisions to list. */
export interface ListOptions {
  /** Only revision numbers below this one. */
  before?: number | undefined;
  /** Only revision numbers above this one. */
  after?: number | undefined;
  /** The most revisions to return. By default there is no limit. */
  limit?: number | undefined;
  /** Newest first by default. */
  order?: "newest" | "oldest" | undefined;
  /** Add `changes` to each revision: its diff from the previous one. */
  changes?: boolean | undefined;
}
