import { shortId, type Key } from "@revtrail/entry";

/** Names a record, or one of its revisions, in a message. */
export function nameOf({ type, id }: Key, number?: number): string {
  const record = `${type} ${JSON.stringify(id)}`;
  return number === undefined ? record : `revision ${number} of ${record}`;
}

/** Whether `text` has the form of a whole cid. `shortId` accepts nothing else. */
export function isCid(text: string): boolean {
  try {
    shortId(text);
    return true;
  } catch {
    return false;
  }
}

/** Whether `text` could name a revision by itself: a short id, or a whole cid. */
export function isReference(text: string): boolean {
  const isShortId = /^[a-z2-7]{12}$/.test(text);
  return isShortId || isCid(text);
}
