/**
 * Where revisions are kept. Core validates, numbers, encodes and hashes. A storage only keeps
 * strings and numbers, and returns them unchanged.
 *
 * Three methods are enough. Each method's `options` are the app's `storageOptions`, untouched.
 * When the database fails, reject: never answer `false`, `[]` or `undefined` in its place.
 *
 * Check an adapter with `revtrail/conformance`. `revtrail/adapter-kit` has optional helpers.
 */
export interface Storage<Options = unknown> {
  /**
   * Appends a revision, atomically. Returns `false`, and changes nothing, if the record already has
   * this number or a higher one. Any other number is accepted: a trail need not start at 1.
   */
  store(revision: StoredRevision, options?: Options): Promise<boolean>;

  /** Returns one record's revisions, sorted by number. `range.limit` is the only limit. */
  list(key: Key, range: Range, options?: Options): Promise<StoredRevision[]>;

  /** Returns the record's revision with this number, or `undefined` if there is none. */
  get(key: Key, number: number, options?: Options): Promise<StoredRevision | undefined>;

  /**
   * Appends a revision, atomically, only if its parent is the record's newest revision: that one
   * has the previous number and the cid `revision.parent`. For a revision with no parent, the record
   * must have no revision. Otherwise it changes nothing, and returns the newest revision.
   *
   * Core prefers this to `store`. A write then never lands on a parent that a failover or an erasure
   * has taken away. And core can guess the parent in place of reading it, which saves a round trip.
   */
  storeOnParent?(revision: StoredRevision, options?: Options): Promise<StoreOutcome>;

  /**
   * Asked with the object that core was given. If that is a wrapper with a `store` or a `list` of its
   * own, return `false`. Core then calls none of `storeOnParent`, `replaceTrail` and `listTypes`,
   * which would bypass a wrapper such as `{ ...storage, store: encryptAndStore }`.
   */
  isUnwrapped?(outermost: { store: unknown; list: unknown }): boolean;

  /**
   * Removes one record's revisions, or only those numbered below `before`, and returns how many.
   * If that takes several steps, the oldest must go first. Needed by `erase` and `prune`.
   *
   * `cid` is that of the revision numbered `before`. It may be ignored. But a storage that removes
   * nothing unless it still matches cannot prune a trail that was erased and written anew meanwhile.
   */
  remove?(key: Key, range: { before?: number; cid?: string }, options?: Options): Promise<number>;

  /** Yields every record's revisions, sorted by {@link Position}. Needed to work across records. */
  scan?(hints: ScanHints, options?: Options): AsyncIterable<StoredRevision>;

  /** Returns each type that has a revision, once, in any order. Without it, `listTypes` scans. */
  listTypes?(options?: Options): Promise<string[]>;

  /**
   * Puts these revisions in the place of all of one record's, atomically, and leaves no trace of the
   * old ones in any index. They are a chain with the same numbers, oldest first, and one more at the end.
   *
   * Returns `false`, and changes nothing, unless the record's newest revision has `newestCid` and its
   * oldest has the first of these numbers. Without this method, `scrub` needs `transaction` and `remove`.
   */
  replaceTrail?(
    revisions: StoredRevision[],
    newestCid: string,
    options?: Options,
  ): Promise<boolean>;

  /**
   * Replaces the `data` of one revision, if it exists. A wrapper that stores `data` in a form of
   * its own uses this to change the form. Without it, `prune` under `compact` removes less.
   *
   * `key.expectedCid` is the `cid` of that revision. It may be ignored, like `cid` in `remove`.
   */
  rewrite?(
    key: Key & { expectedCid?: string },
    number: number,
    data: string,
    options?: Options,
  ): Promise<void>;

  /**
   * Starts a transaction, and runs `work` with the options that join it. Commits when `work`
   * resolves. When it rejects, rolls back and rejects with the same error. `options` are those
   * that the caller already had. If the server turns out to have no transactions, reject with
   * `UNSUPPORTED` before running `work`.
   */
  transaction?<Result>(
    work: (options: Options) => Promise<Result>,
    options?: Options,
  ): Promise<Result>;

  /**
   * If `options` join a transaction, locks the record until that transaction ends: first waits for
   * any other transaction that has locked it. Otherwise does nothing. Core calls it at the start
   * of a write. Without it, a write can be taken for "unchanged" while another open transaction is
   * changing the record. A database that aborts one of the two needs no lock.
   */
  lockRecord?(key: Key, options?: Options): Promise<void>;

  /**
   * Whether this very object may have reached the database, although it has just been refused: in
   * an earlier call, or because a driver sent it twice. Core asks after a refusal, to tell its own
   * write from another writer's identical one.
   */
  mayHaveResent?(revision: StoredRevision): boolean;

  /**
   * Called when the app passes `storageOptions` to `run` or `using`, before any call uses them. The
   * storage can note the state of a caller-owned connection, to notice later that it has changed.
   */
  noteOptions?(options: Options): void;

  /** Closes what the storage opened itself, but no caller-owned client. Safe to call twice. */
  close?(): Promise<void>;
}

/**
 * Names a record. Both parts are compared exactly, case and spaces included. Each is 1 to 512 bytes
 * of any Unicode text without NUL. A key may have other properties; ignore them.
 */
export interface Key {
  /** The kind of record, such as "Post". */
  type: string;
  /** Which record of that type. */
  id: string;
}

/** Which of a record's revisions to list. */
export interface Range {
  /** Which revision comes first. */
  order: "newest" | "oldest";
  /** Only numbers below this one. */
  before?: number;
  /** Only numbers above this one. */
  after?: number;
  /** At least 1. Applied after the bounds and the order. */
  limit?: number;
}

/** A revision as a storage keeps it. No string has NUL or a lone surrogate, raw or JSON-escaped. */
export interface StoredRevision extends Key {
  /** The version of the stored format. */
  format: 1;
  /** From 1 up. Bounds and look-ups may use any safe integer from 0 up. */
  number: number;
  /** "create", "update", "delete" or "revert". */
  event: string;
  /** Epoch milliseconds, within the years 1 to 9999. */
  at: number;
  /** Who made the change. Up to 512 bytes. */
  actor: string | null;
  /** Where the change came from. Up to 512 bytes. */
  origin: string | null;
  /** The top-level fields that changed. Their order must be kept. */
  fields: string[];
  /** The hash of `data`: 59 ASCII characters, like `cid` and `parent`. */
  contentId: string;
  /** The hash of this revision. */
  cid: string;
  /** The `cid` of the previous revision. */
  parent: string | null;
  /** JSON text of up to 64 KiB. It must come back character for character. */
  meta: string;
  /** JSON text of up to 4 MiB. It must come back character for character. */
  data: string;
}

/** What `storeOnParent` did. */
export type StoreOutcome =
  | { stored: true }
  | {
      stored: false;
      /** As `list` would return it now. `undefined` only if the record has no revision. */
      newest: StoredRevision | undefined;
    };

/** A place in the order of a scan: by `at`, then `number`, then `cid` in ASCII order. */
export type Position = Pick<StoredRevision, "at" | "number" | "cid">;

/**
 * What the caller of `scan` is looking for. Only `order` must be obeyed. Every other hint may be
 * ignored or applied roughly, because the caller tests each revision again. So a scan may yield
 * too much, but never too little.
 */
export interface ScanHints {
  /** Newest first when left out. */
  order?: "newest" | "oldest";
  /** Only what comes after this position, in that order. */
  after?: Position;
  /** How many revisions the caller expects to read. Not a limit. */
  expected?: number;
  /** `at` is this or later. Epoch milliseconds, within the years 1 to 9999. */
  since?: number;
  /** `at` is earlier than this. Epoch milliseconds, within the years 1 to 9999. */
  until?: number;
  /** `type` equals this. */
  type?: string;
  /** `id` equals this. */
  id?: string;
  /** `event` equals this. */
  event?: string;
  /** `actor` equals this. */
  actor?: string | null;
  /** `origin` equals this. */
  origin?: string | null;
  /** `fields` has all of these. */
  fields?: string[];
  /** `cid` starts with these 19 characters. */
  cidPrefix?: string;
  /**
   * `data` has each of these values at its path of keys and array indexes. `data` is written as
   * `JSON.stringify` writes it. If it is a JSON array, it is not a record but a wrapper's own form
   * of one, such as a delta from `compact`. Such a revision always passes.
   */
  values?: { path: string[]; value: string | number | boolean | null }[];
  /**
   * `meta` has each of these values, as for `values`. Only a storage whose `storeOnParent` is in use
   * gets this hint, because a wrapper without one may keep `meta` in a form of its own.
   */
  meta?: { path: string[]; value: string | number | boolean | null }[];
  /** The record's next revision does not exist, or is later than this time. */
  inForceAt?: number;
}
