import type { Position } from "@revtrail/core";
import { comparePositions, invalidArgument } from "@revtrail/core/internal";
import { isCid, MAX_TIME, MIN_TIME } from "@revtrail/values";

// A cursor is the position of a page's last revision: its time and number in base 36, and its cid.

/** Whether `later` comes after `earlier` in a search with this order. */
export function comesAfter(
  later: Position,
  earlier: Position,
  order: "newest" | "oldest",
): boolean {
  const comparison = comparePositions(later, earlier);
  return order === "oldest" ? comparison > 0 : comparison < 0;
}

export function cursorOf({ at, number, cid }: Position): string {
  return `${(at - MIN_TIME).toString(36)}.${number.toString(36)}.${cid}`;
}

export function parseCursor(cursor: string): Position {
  const [at = "", number = "", cid = ""] = String(cursor).split(".");
  const position = { at: parseInt(at, 36) + MIN_TIME, number: parseInt(number, 36), cid };
  const isInRange =
    position.at >= MIN_TIME &&
    position.at <= MAX_TIME &&
    Number.isSafeInteger(position.number) &&
    position.number > 0;
  if (isInRange && isCid(cid) && cursorOf(position) === cursor) return position;
  throw invalidArgument("cursor", "the `next` of an earlier page, unchanged");
}
