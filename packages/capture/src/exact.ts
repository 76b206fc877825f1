// Some values say more than their JavaScript form can hold, such as a time with microseconds. The rest
// goes into the revision's `meta.exact`, under the value's JSON Pointer.
import { exceedsBytes, isHidden, toPointer, type Privacy } from "@revtrail/values";
import type { RowContent } from "./source.js";

/** With the write's own meta, this stays within a revision's 64 KiB. */
const MAX_EXACT_BYTES = 32 * 1024;

export type ValuePath = readonly (string | number)[];
export type NoteExact = (path: ValuePath, text: string) => void;

/** Calls `decode`, and collects its notes. A value that a rule hides gets none. */
export function withExactNotes(privacy: Privacy, decode: (note: NoteExact) => object): RowContent {
  let exact: Record<string, string> | undefined;
  const data = decode((path, text) => {
    if (!isHidden(privacy, path)) (exact ??= {})[toPointer(path)] = text;
  });
  const isTooLarge = exact && exceedsBytes(JSON.stringify(exact), MAX_EXACT_BYTES);
  return { data, exact: isTooLarge ? "too large" : exact };
}
