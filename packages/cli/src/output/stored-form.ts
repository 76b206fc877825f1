import { encodeValue, type Change, type Codec, type Json, type Revision } from "@revtrail/entry";
import type { JsonObject } from "../objects.js";

// The command prints values in the form in which they are stored, where a Date is
// `{ "$rt:date": … }`. That loses nothing, and needs none of the app's code.

export interface JsonChange extends Change {
  value?: Json;
  old?: Json;
}

/** A revision in which every value is JSON. */
export interface JsonRevision extends Omit<Revision<JsonObject>, "at" | "meta" | "changes"> {
  at: string;
  meta: JsonObject;
  /** Only with `--patch`. It is `null` if the revision before this one is pruned. */
  changes?: JsonChange[] | null;
}

export function encodeRevision(revision: Revision, flags: { patch?: boolean }): JsonRevision {
  const { changes, ...withoutChanges } = revision;
  const encoded: JsonRevision = {
    ...withoutChanges,
    at: revision.at.toISOString(),
    data: encodeValue(revision.data) as JsonObject,
    meta: encodeValue(revision.meta) as JsonObject,
  };
  if (flags.patch) encoded.changes = changes ? encodeChanges(changes) : null;
  return encoded;
}

export function encodeChanges(changes: Change[], codecs?: readonly Codec[]): JsonChange[] {
  return changes.map(({ op, path, value, old }) => {
    const encoded: JsonChange = { op, path };
    if (op !== "remove") encoded.value = encodeValue(value, { codecs });
    if (op !== "add") encoded.old = encodeValue(old, { codecs });
    return encoded;
  });
}
