import type { Storage, StoredRevision } from "@revtrail/core";
import { checkFunctions } from "./arguments.js";

// Helpers for `storeOnParent`.

/**
 * The condition of `storeOnParent`: whether the revision's parent is the record's newest revision.
 *
 * @param newest `undefined` if the record has no revision.
 */
export function followsNewest(
  revision: Pick<StoredRevision, "number" | "parent">,
  newest: Pick<StoredRevision, "number" | "cid"> | undefined,
): boolean {
  if (!newest) return revision.parent === null;
  return revision.parent === newest.cid && revision.number === newest.number + 1;
}

/**
 * Adds `isUnwrapped` to a storage, and returns that storage. If a wrapper then replaces its
 * `store` or its `list`, revtrail calls those, and not the `storeOnParent`, `replaceTrail` or
 * `listTypes` that the wrapper has inherited. A wrapper that has its own `storeOnParent` calls this on itself.
 *
 * @example
 * ```ts
 * import { guardAgainstWrappers } from "revtrail/adapter-kit";
 * import { memoryStorage } from "revtrail/memory";
 *
 * const storage = guardAgainstWrappers(memoryStorage());
 * const readOnly = { ...storage, store: () => Promise.reject(new Error("read only")) };
 *
 * console.log(storage.isUnwrapped(storage)); // → true
 * console.log(readOnly.isUnwrapped(readOnly)); // → false
 * ```
 */
export function guardAgainstWrappers<Guarded extends { store: unknown; list: unknown }>(
  storage: Guarded,
): Guarded & Required<Pick<Storage, "isUnwrapped">> {
  const { store, list } = Object(storage) as Guarded;
  checkFunctions("guardAgainstWrappers", { store, list });
  const isUnwrapped: Storage["isUnwrapped"] = (outermost) =>
    outermost.store === store && outermost.list === list;
  return Object.assign(storage, { isUnwrapped });
}
