import type { Id, Revision } from "@revtrail/core";
import type { AnyObject } from "@revtrail/core/internal";

/** Fields, by top-level name or JSON Pointer, and the value that each must equal. */
type Values = AnyObject;

/** Which revisions to find. A revision must meet all the conditions that are given. */
export interface Query<Type = string> {
  /** Only records of this type. */
  type?: Type | undefined;
  /** Only records with this id. */
  id?: Id | undefined;
  /** Only this kind of change. */
  event?: Revision["event"] | undefined;
  /** Made by this actor. `null` finds the revisions that have none. */
  actor?: string | null | undefined;
  /** Made from this origin. `null` finds the revisions that have none. */
  origin?: string | null | undefined;
  /** The meta has these values. */
  meta?: Values | undefined;
  /** Made at this time or later. */
  since?: Date | undefined;
  /** Made before this time. */
  until?: Date | undefined;
  /** The data has these values, such as `{ status: "live", "/author/id": 7 }`. */
  where?: Values | undefined;
  /** Each of these fields changed. */
  changed?: readonly string[] | undefined;
  /** Each of these fields changed, and had this value before. */
  changedFrom?: Values | undefined;
  /** Each of these fields changed, and has this value after. */
  changedTo?: Values | undefined;
  /** Each of these fields changed, and had this value before or after. */
  changedFromOrTo?: Values | undefined;
  /** Only each record's current revision. Deleted records have none. */
  current?: boolean | undefined;
  /** Only the revision of each record that was current at this time. */
  asOf?: Date | undefined;
  /** Only the deletion of each record that is deleted now, or that was at the time `asOf`. */
  deleted?: boolean | undefined;
  /** Newest first by default. */
  order?: "newest" | "oldest" | undefined;
  /** Add `changes` to each revision: its diff from the previous one. */
  changes?: boolean | undefined;
  /** The most revisions to return. By default 100 for `find`, and no limit for `findEach`. */
  limit?: number | undefined;
  /** The `next` of the previous page. */
  cursor?: string | undefined;
}
