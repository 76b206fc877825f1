import type { Change, PatchOperation } from "@revtrail/values";
import type { ListOptions, WriteOptions } from "./call-options.js";
import type { Data, Revision, StoreResult } from "./revision.js";

/**
 * The revisions of one record. `history.of` returns one.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, title: "Draft" }, { type: "Post", at: new Date("2024-02-10") });
 * await history.store({ id: 1, title: "Final" }, { type: "Post", at: new Date("2024-04-20") });
 *
 * const trail = history.of("Post", 1);
 * const inMarch = await trail.at(new Date("2024-03-01"));
 * console.log(inMarch?.data.title); // → Draft
 * console.log(await trail.diff(1, 2));
 * // → [ { op: "replace", path: "/title", value: "Final", old: "Draft" } ]
 * ```
 */
export interface Trail<T = Data> {
  /** The record's type. */
  readonly type: string;
  /** The record's id, as text. */
  readonly id: string;

  /** Returns the revisions, newest first. Without a `limit`, it returns all of them. */
  list(options?: ListOptions): Promise<Revision<T>[]>;
  /** Returns the revision with this number, or `undefined` if there is none. */
  get(number: number): Promise<Revision<T> | undefined>;
  /** Returns the newest revision, even if it is a deletion. */
  newest(): Promise<Revision<T> | undefined>;
  /** Returns the oldest revision that has not been pruned. */
  oldest(): Promise<Revision<T> | undefined>;
  /** Returns the newest revision, or `undefined` if the record is deleted or was never stored. */
  current(): Promise<Revision<T> | undefined>;
  /**
   * Returns the revision that was current at that time. It is `undefined` if the record did not
   * exist then, or if that revision has been pruned.
   */
  at(date: Date): Promise<Revision<T> | undefined>;

  /** Returns the changes between two revision numbers, in either direction. 0 is the empty record. */
  diff(from: number, to: number): Promise<Change[]>;
  /** Passes the data of two revisions to a diff function of your own, and returns its result. */
  diff<Result>(
    from: number,
    to: number,
    options: { using: (before: Data, after: Data) => Result },
  ): Promise<Awaited<Result>>;

  /**
   * Applies an RFC 6902 JSON Patch to the current data, and stores the result. If any operation
   * fails, nothing is stored.
   *
   * @example
   * ```ts
   * import { createHistory } from "revtrail";
   *
   * const history = createHistory({ storage: "memory:" });
   * await history.store({ id: 1, tags: [] }, { type: "Post" });
   * const trail = history.of("Post", 1);
   * const { revision } = await trail.patch([{ op: "add", path: "/tags/-", value: "news" }]);
   * console.log(revision.data); // → { id: 1, tags: [ "news" ] }
   * ```
   */
  patch(operations: readonly PatchOperation[], options?: WriteOptions): Promise<StoreResult<T>>;

  /**
   * Appends a revision with the data of an earlier one. This also restores a deleted record.
   * It changes only the history: merge `revision.data` into your own row. A field that holds a
   * redacted value is not reverted, and is left out of that data.
   *
   * @example
   * ```ts
   * import { createHistory } from "revtrail";
   *
   * const history = createHistory({ storage: "memory:" });
   * await history.store({ id: 1, title: "Good" }, { type: "Post" });
   * await history.store({ id: 1, title: "Oops" }, { type: "Post" });
   * const { revision } = await history.of("Post", 1).revert(1, { actor: "user:7" });
   * console.log(revision.number, revision.data); // → 3 { id: 1, title: "Good" }
   * ```
   */
  revert(number: number, options?: WriteOptions): Promise<StoreResult<T>>;

  /**
   * Appends a `delete` revision. The history stays. Pass the record's last state as `data`, so that
   * this also works for a record that has no history yet. Without it, the newest data is kept.
   */
  markDeleted(options?: WriteOptions & { data?: object | undefined }): Promise<StoreResult<T>>;

  /**
   * Removes all of the record's revisions permanently, and returns how many there were.
   * With `dryRun`, it only counts them.
   */
  erase(options?: { dryRun?: boolean | undefined }): Promise<number>;
}
