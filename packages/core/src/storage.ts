/**
 * Where revisions are kept. Core validates, numbers, encodes and hashes; a storage only keeps
 * strings and numbers, and gives them back unchanged.
 *
 * Three methods are enough. `options` is the app's `storageOptions`, passed along untouched.
 * When the database fails, reject: never answer `false`, `[]` or `undefined` in its place.
 */
export interface Storage<Options = unknown> {
  /**
   * Appends a revision, atomically. Gives `false`, and changes nothing, if the record already has
   * this number or a higher one. Any other number is accepted: a trail need not start at 1.
   */
  store(revision: StoredRevision, options?: Options): Promise<boolean>;

  /** One record's revisions by number, with no cap but `range.limit`. */
  list(key: Key, range: Range, options?: Options): Promise<StoredRevision[]>;

  get(key: Key, number: number, options?: Options): Promise<StoredRevision | undefined>;

  /**
   * Removes one record's revisions, or only those numbered below `before`, and counts them.
   * If it takes several steps, the oldest go first. Needed by `erase` and `prune`.
   */
  remove?(key: Key, range: { before?: number }, options?: Options): Promise<number>;

  /** Every record's revisions, sorted by {@link Position}. Needed by calls that span records. */
  scan?(hints: ScanHints, options?: Options): AsyncIterable<StoredRevision>;

  /**
   * Replaces the `data` of one revision, if it exists. `compact` uses this to turn a delta into a
   * snapshot, so that `prune` can cut at any revision.
   */
  rewrite?(key: Key, number: number, data: string, options?: Options): Promise<void>;

  /**
   * Runs `work` with the options that join a new transaction. Commits when it resolves; rolls back,
   * and rejects with the same error, when it rejects. `options` are those already in force.
   * If the server turns out to have no transactions, reject with `UNSUPPORTED` before running `work`.
   */
  transaction?<Result>(
    work: (options: Options) => Promise<Result>,
    options?: Options,
  ): Promise<Result>;

  /** Closes what the storage opened itself, and nothing that it was lent. Safe to call twice. */
  close?(): Promise<void>;
}

/**
 * Names a record. Both parts are compared exactly, case and spaces included. Each is 1 to 512 bytes
 * of any Unicode text without NUL. A key may carry other properties; ignore them.
 */
export interface Key {
  type: string;
  id: string;
}

export interface Range {
  order: "newest" | "oldest";
  /** Only numbers below this one. */
  before?: number;
  /** Only numbers above this one. */
  after?: number;
  /** At least 1. Counted from the end that `order` names. */
  limit?: number;
}

/** No string in it holds NUL or a lone surrogate, either raw or as a JSON escape. */
export interface StoredRevision extends Key {
  format: 1;
  /** From 1 up. Bounds and lookups may use any safe integer from 0 up. */
  number: number;
  event: string;
  /** Epoch milliseconds, within the years 1 to 9999. */
  at: number;
  actor: string | null;
  origin: string | null;
  fields: string[];
  contentId: string;
  cid: string;
  parent: string | null;
  /** JSON text of up to 64 KiB. Comes back character for character. */
  meta: string;
  /** JSON text of up to 4 MiB. Comes back character for character. */
  data: string;
}

/** A place in the order of a scan: by `at`, then `number`, then `cid` in ASCII order. */
export type Position = Pick<StoredRevision, "at" | "number" | "cid">;

/**
 * Only `order` must be obeyed. Every other hint may be ignored, or applied roughly: the caller
 * makes the exact test, so a scan may give too much but never too little.
 */
export interface ScanHints {
  /** Newest first when left out. */
  order?: "newest" | "oldest";
  /** Only what comes after this position, in that order. */
  after?: Position;
  /** How many revisions the caller expects to take. Not a cap. */
  expected?: number;
  /** Inclusive, in epoch milliseconds within the years 1 to 9999. */
  since?: number;
  /** Exclusive, likewise. */
  until?: number;
  type?: string;
  id?: string;
  event?: string;
  actor?: string | null;
  origin?: string | null;
  /** `fields` has all of these. */
  fields?: string[];
  /** `cid` starts with these 19 characters. */
  cidPrefix?: string;
  /**
   * `data` has each of these values at its path of keys and array indexes. It is written as
   * `JSON.stringify` writes it. Data that is an array is a delta from `compact`, and always passes.
   */
  values?: { path: string[]; value: string | number | boolean | null }[];
  /** The record's next revision does not exist, or is later than this time. */
  inForceAt?: number;
}
