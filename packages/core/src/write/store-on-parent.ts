import { isObject, RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import type { Storage, StoredRevision } from "../storage.js";

/** What a storage said to a write. */
export interface Answer {
  stored: boolean;
  /** Set if the refusal showed that the parent is not the newest revision. `store` cannot show that. */
  otherParent?: { newest: StoredRevision | undefined };
}

/** Whether it is safe to call the methods that take the place of `store` and `list`. */
export function isUnwrapped(storage: Storage): boolean {
  // Not a truth test: a wrapper that makes every method async would return a promise.
  return !storage.isUnwrapped || storage.isUnwrapped(storage) === true;
}

export function usesStoreOnParent(storage: Storage): boolean {
  return typeof storage.storeOnParent === "function" && isUnwrapped(storage);
}

/** Uses `storeOnParent` where the storage has it. `store` can check only the number. */
export async function storeIfParentIsNewest(
  storage: BoundStorage,
  revision: StoredRevision,
): Promise<Answer> {
  const { adapter, storageOptions } = storage;
  if (!usesStoreOnParent(adapter)) return { stored: await storage.store(revision) };

  const answer = await storage.send(() => adapter.storeOnParent!(revision, storageOptions));
  if (!isObject(answer) || typeof answer.stored !== "boolean") {
    const message = "The storage failed: `storeOnParent` must return `{ stored, newest }`.";
    throw new RevtrailError("STORAGE", message);
  }
  if (answer.stored) return { stored: true };

  const newest = answer.newest ?? undefined;
  if (newest) storage.check(newest, revision);
  const isOtherParent = (newest?.cid ?? null) !== revision.parent;
  return isOtherParent ? { stored: false, otherParent: { newest } } : { stored: false };
}
