import { contextOf } from "@revtrail/core/internal";
import type { History, Key, StoredRevision } from "@revtrail/entry";

/**
 * A view on which `store` does all that it would really do, against each record's real newest
 * revision, but writes nothing.
 */
export function rehearsalOf(history: History): History {
  const storage = contextOf(history).bindStorage().adapter;
  const newest = new Map<string, StoredRevision>();
  return history.using({
    storage: {
      async store(revision) {
        newest.set(recordName(revision), revision);
        return true;
      },
      // `store` lists nothing but the newest revision.
      async list(key, range) {
        const rehearsed = newest.get(recordName(key));
        return rehearsed ? [rehearsed] : storage.list(key, range);
      },
      get: (key, number) => storage.get(key, number),
    },
  });
}

export function recordName({ type, id }: Key): string {
  return JSON.stringify([type, id]);
}
