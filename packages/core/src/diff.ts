import { align } from "./align.js";
import { canonical } from "./canonical.js";
import { equal, keysOfBoth, own, type Json } from "./json.js";
import { toPointer } from "./paths.js";
import { isBranch, unescapeKey } from "./tags.js";
import type { Change } from "./types.js";

/** The JSON Patch from one encoded value to another. `show` decodes the values that it carries. */
export function diff(from: Json, to: Json, show: (node: Json) => unknown): Change[] {
  const changes: Change[] = [];

  function compare(before: Json | undefined, after: Json | undefined, path: string): void {
    if (before === after) return;
    if (before === undefined) changes.push({ op: "add", path, value: show(after!) });
    else if (after === undefined) changes.push({ op: "remove", path, old: show(before) });
    else if (Array.isArray(before) && Array.isArray(after)) compareItems(before, after, path);
    else if (isBranch(before) && isBranch(after)) {
      for (const key of keysOfBoth(after, before)) {
        compare(own(before, key), own(after, key), path + toPointer([unescapeKey(key)]));
      }
    } else if (!equal(before, after)) {
      changes.push({ op: "replace", path, value: show(after), old: show(before) });
    }
  }

  function compareItems(before: Json[], after: Json[], path: string): void {
    if (equal(before, after)) return;
    for (const { oldFrom, oldTo, newFrom, newTo } of align(
      before.map(canonical),
      after.map(canonical),
    )) {
      // All to the left is patched already, so the indexes are those of the new list.
      for (let oldAt = oldFrom, newAt = newFrom; oldAt < oldTo || newAt < newTo; oldAt++) {
        const old = oldAt < oldTo ? before[oldAt] : undefined;
        const item = newAt < newTo ? after[newAt] : undefined;
        compare(old, item, `${path}/${newAt}`);
        if (item !== undefined) newAt++;
      }
    }
  }

  compare(from, to, "");
  return changes;
}
