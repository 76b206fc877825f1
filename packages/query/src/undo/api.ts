import type { Key, ProgressOptions } from "@revtrail/core";
import type { Attribution } from "@revtrail/core/internal";

/** The options of `undo`. Its progress counts the records that it has examined. */
export interface UndoOptions extends Attribution, ProgressOptions {
  /** Make the checks and return the result, but write nothing. */
  dryRun?: boolean | undefined;
  /**
   * What `capturePostgres` or `captureMongodb` has returned. `undo` then writes the app's own tables or
   * collections, in one transaction, and capture records that.
   */
  capture?: { flush(): Promise<void> } | undefined;
  /** All changes are held in memory, so that they can be made at once. More are refused. 64 MiB by default. */
  maxBytes?: number | undefined;
}

/** A record whose changes cannot be taken back without harm. */
export interface UndoConflict extends Key {
  /** The top-level fields that are in the way. */
  fields: string[];
  /** In words. Missing in the usual case, which is a later edit that the query does not match. */
  reason?: string;
}

/** What `undo` has done. */
export interface UndoResult {
  /** Each record that it has changed, and how. Empty if there is any conflict. */
  undone: (Key & { event: "create" | "update" | "delete" })[];
  /** If there is any, nothing has been written. */
  conflicts: UndoConflict[];
  /** Fields that have not got their old value back, such as secrets. Missing if there are none. */
  notRestored?: (Key & { fields: string[] })[];
}
