import type { Change } from "@revtrail/values";

/** A record whose type was not declared to `createHistory`. */
export type Data = Record<string, unknown>;

/** One version of a record, with who made it and when. */
export interface Revision<T = Data> {
  /** The record's type. */
  type: string;
  /** The record's id, as text. */
  id: string;
  /** 1, 2, 3 … within the record. Sort by this, as two revisions can have the same `at`. */
  number: number;
  /** What happened. The first `store` after a deletion is a `create` again. */
  event: "create" | "update" | "delete" | "revert";
  /** The whole record after the change. */
  data: T;
  /** The top-level fields that differ from the previous revision. */
  fields: string[];
  /** When the change happened. Never earlier than the previous revision. */
  at: Date;
  /** Who made the change. */
  actor: string | null;
  /** Where the change came from. */
  origin: string | null;
  /** Other facts that were stored with the change. */
  meta: Record<string, unknown>;
  /** A hash of the data alone. Revisions with equal data have the same one. */
  contentId: string;
  /** A hash of this revision and, through `parent`, of all revisions before it. */
  cid: string;
  /** The `cid` of the previous revision, or `null` for the first. */
  parent: string | null;
  /** With `changes: true`, the diff from the previous revision. Missing if that one is pruned. */
  changes?: Change[];
}

/** What a write did. */
export interface StoreResult<T = Data> {
  /** The new revision, or the newest one if nothing changed. */
  revision: Revision<T>;
  /** Whether a revision was appended. */
  changed: boolean;
}
