// A worker can die between storing a revision and settling its entry, and two can overlap. So an
// entry may come twice. The trail itself says whether it is stored: each captured revision has its
// entry's position in `meta`.
import type { StoredRevision } from "@revtrail/core";
import { capturePositionOf, type BoundStorage } from "@revtrail/core/internal";
import { BASELINE_POSITION, type Change } from "./changes.js";

/** The position and time of a captured revision. */
export type Mark = Pick<Change, "position" | "at">;

/**
 * The time counts as well, because positions start again when the app's database is restored or
 * capture is set up anew.
 */
export function isStored(change: Change, marks: Mark[]): boolean {
  return marks.some(({ position, at }) => position >= change.position && at >= change.at);
}

/** Reads back from `newest` to the last revision of an entry, but not to before `since`. */
export async function readMarks(
  storage: BoundStorage,
  newest: StoredRevision | undefined,
  since: number,
): Promise<Mark[]> {
  const marks: Mark[] = [];
  let revision = newest;
  while (revision && revision.at >= since) {
    const position = capturePositionOf(revision);
    if (position !== undefined) {
      marks.push({ position, at: revision.at });
      if (position !== BASELINE_POSITION) break;
    }
    revision = await storage.get(revision, revision.number - 1);
  }
  return marks;
}
