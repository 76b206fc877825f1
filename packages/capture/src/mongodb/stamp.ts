// A change stream names no user. So `mongooseActor` writes the scope into one field of the document.
// That stamp stays there and may be copied, so it must count only in the very write that set it.
import { isDeepStrictEqual } from "node:util";

export const STAMP_FIELD = "_revtrail";

export interface Stamp {
  /** As `encodeScope` returns it. */
  scope: string;
  /** Random, and new in each write. */
  nonce: string;
  /** An update raises this by one. A stamp that someone has read and written back cannot. */
  count?: number;
  /** For a write of a whole document, which cannot count: the stamp is void after this time. */
  until?: Date;
  /** The `_id` that the stamp was made for, if that was known. */
  id?: unknown;
  /** The document is deleted in the same transaction, so no other write ever sees this stamp. */
  isDelete?: true;
}

/** What a change says about its stamps. Anyone who can write to the collection can make them up. */
export interface StampedChange {
  operationType: string;
  wallTime: Date;
  id: unknown;
  /** Whether the server still had the document as it was before. */
  hasBefore: boolean;
  oldStamp?: Partial<Stamp> | null;
  newStamp?: Partial<Stamp> | null;
}

/** The scope that this very write has named, if any. */
export function scopeOf(change: StampedChange): string | null {
  const scope = ownStampOf(change)?.scope;
  return typeof scope === "string" ? scope : null;
}

function ownStampOf(change: StampedChange): Partial<Stamp> | undefined {
  const { operationType, oldStamp, newStamp } = change;
  if (operationType === "delete") return oldStamp?.isDelete ? oldStamp : undefined;

  const knowsOldStamp = operationType === "insert" || change.hasBefore;
  if (!newStamp || !knowsOldStamp || newStamp.nonce === oldStamp?.nonce) return undefined;
  const hasCounted =
    operationType === "update" && numberOf(newStamp.count) === numberOf(oldStamp?.count) + 1;
  const isFresh = newStamp.until instanceof Date && change.wallTime <= newStamp.until;
  const isForThisDocument = !("id" in newStamp) || isDeepStrictEqual(newStamp.id, change.id);
  return hasCounted || (isFresh && isForThisDocument) ? newStamp : undefined;
}

/** Capture reads a number as a BSON object. */
function numberOf(count: unknown): number {
  const value = (count as { value?: unknown } | undefined)?.value;
  return typeof value === "number" ? value : 0;
}
