import type { Position } from "@revtrail/core";
import { CID, invalid, MAX_TIME, MIN_TIME } from "@revtrail/core/internal";

export function cursorOf({ at, number, cid }: Position): string {
  return [at - MIN_TIME, number]
    .map((count) => count.toString(36))
    .concat(cid)
    .join(".");
}

export function parseCursor(cursor: string): Position {
  const [at = "", number = "", cid = ""] = String(cursor).split(".");
  const position = { at: parseInt(at, 36) + MIN_TIME, number: parseInt(number, 36), cid };
  const inRange =
    position.at >= MIN_TIME &&
    position.at <= MAX_TIME &&
    Number.isSafeInteger(position.number) &&
    position.number > 0;
  if (inRange && CID.test(cid) && cursorOf(position) === cursor) return position;
  throw invalid("cursor", "the `next` of an earlier page, unchanged");
}

/** Negative if `a` is the older one. */
export function comparePositions(a: Position, b: Position): number {
  return a.at - b.at || a.number - b.number || (a.cid === b.cid ? 0 : a.cid < b.cid ? -1 : 1);
}
