import { childOf, isUntaggedObject, unescapeKey } from "../encoding/tags.js";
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
    const [oldIds, newIds] = idsOf(before, after);
    const hasIds = oldIds.some(Boolean) || newIds.some(Boolean);
    // An item with an id is the same item, whatever else in it has changed.
    const oldKeys = before.map((item, i) => oldIds[i] ?? canonicalText(item));
    const newKeys = after.map((item, i) => newIds[i] ?? canonicalText(item));

    // Earlier operations have already changed the list, so paths use the indexes of the new list.
    let oldIndex = 0;
    let newIndex = 0;
    const comparePair = () => compare(before[oldIndex++], after[newIndex], `${path}/${newIndex++}`);
    for (const { oldStart, oldEnd, newEnd } of findGaps(oldKeys, newKeys, !hasIds)) {
      while (oldIndex < oldStart) comparePair();
      while (oldIndex < oldEnd || newIndex < newEnd) {
        const isRemoved = oldIndex < oldEnd && (newIndex === newEnd || oldIds[oldIndex]);
        const isAdded = oldIndex === oldEnd || newIds[newIndex];
        if (isRemoved) compare(before[oldIndex++], undefined, `${path}/${newIndex}`);
        else if (isAdded) compare(undefined, after[newIndex], `${path}/${newIndex++}`);
        else comparePair();
      }
    }
    while (oldIndex < before.length) comparePair();
  }

  compare(from, to, "");
  return changes;
}

type Ids = (string | undefined)[];

/** Each item's `id` or `_id`, as a text that is no JSON. There are none if a list repeats one. */
function idsOf(before: Json[], after: Json[]): [Ids, Ids] {
  const lists = [before, after].map((items) =>
    items.map((item) => {
      const id = childOf(item, "id") ?? childOf(item, "_id");
      return id == null ? undefined : `#${canonicalText(id)}`;
    }),
  );
  const areUnique = lists
    .map((ids) => ids.filter(Boolean))
    .every((ids) => new Set(ids).size === ids.length);
  return areUnique ? (lists as [Ids, Ids]) : [[], []];
}
