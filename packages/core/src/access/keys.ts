import type { Key, Position } from "../storage.js";

/**
 * One text for a record's key, which no other key has. It never changes, so it is safe to store.
 * For the type `Post` and the id `7` it is `["Post","7"]`.
 */
export function keyText({ type, id }: Key): string {
  return JSON.stringify([type, id]);
}

/** Sorts revisions into the order of a scan, oldest first. Negative if `a` is the older one. */
export function comparePositions(a: Position, b: Position): number {
  if (a.at !== b.at) return a.at - b.at;
  if (a.number !== b.number) return a.number - b.number;
  if (a.cid === b.cid) return 0;
  return a.cid < b.cid ? -1 : 1;
}

/** Names a record, or one of its revisions, in a message. */
export function nameOf({ type, id }: Key, number?: number): string {
  const record = `${type} ${JSON.stringify(id)}`;
  return number === undefined ? record : `revision ${number} of ${record}`;
}

/** Names a record, or one of its revisions, in the fields of an error. */
export function about({ type, id }: Key, number?: number): { record: Key; number?: number } {
  const record = { type, id };
  return number === undefined ? { record } : { record, number };
}
