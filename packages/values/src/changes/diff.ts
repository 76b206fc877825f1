import { isUntaggedObject, unescapeKey } from "../encoding/tags.js";
import { canonicalText } from "../ids/canonical.js";
import { getOwn, isEqual, keysOfBoth, type Json } from "../json.js";
import { toPointer } from "../paths.js";
import { findGaps } from "./align.js";

/** One difference between two revisions: a JSON Patch operation that also has the old value. */
export interface Change {
  op: "add" | "remove" | "replace";
  /** A JSON Pointer, such as `/tags/0`. */
  path: string;
  /** The new value. Missing for `remove`. */
  value?: unknown;
  /** The old value. Missing for `add`. */
  old?: unknown;
}

/** The JSON Patch from one encoded value to another. Its values are passed through `decode`. */
export function diff(from: Json, to: Json, decode: (node: Json) => unknown): Change[] {
  const changes: Change[] = [];

  function compare(before: Json | undefined, after: Json | undefined, path: string): void {
    if (before === after) return;
    if (before === undefined) {
      changes.push({ op: "add", path, value: decode(after!) });
    } else if (after === undefined) {
      changes.push({ op: "remove", path, old: decode(before) });
    } else if (Array.isArray(before) && Array.isArray(after)) {
      compareItems(before, after, path);
    } else if (isUntaggedObject(before) && isUntaggedObject(after)) {
      for (const key of keysOfBoth(after, before))
        compare(getOwn(before, key), getOwn(after, key), path + toPointer([unescapeKey(key)]));
    } else if (!isEqual(before, after)) {
      changes.push({ op: "replace", path, value: decode(after), old: decode(before) });
    }
  }

  function compareItems(before: Json[], after: Json[], path: string): void {
    if (isEqual(before, after)) return;
    for (const gap of findGaps(before.map(canonicalText), after.map(canonicalText))) {
      const oldItems = before.slice(gap.oldStart, gap.oldEnd);
      const newItems = after.slice(gap.newStart, gap.newEnd);
      for (let i = 0; i < Math.max(oldItems.length, newItems.length); i++) {
        // Earlier operations have already changed the list, so indexes are those of the new list.
        // Items past its end are all removed at the same index.
        const index = gap.newStart + Math.min(i, newItems.length);
        compare(oldItems[i], newItems[i], `${path}/${index}`);
      }
    }
  }

  compare(from, to, "");
  return changes;
}
