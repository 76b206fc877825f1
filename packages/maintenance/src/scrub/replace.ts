import { RevtrailError, type StoredRevision } from "@revtrail/core";
import { about, BoundStorage, forgetParent, isUnwrapped, nameOf } from "@revtrail/core/internal";

/** As `Storage.replaceTrail`. */
export type Replace = (revisions: StoredRevision[], newestCid: string) => Promise<boolean>;

/** Returns the storage's way to replace a trail atomically, and throws if it has none. */
export function replacerFor(storage: BoundStorage): Replace {
  const { adapter, storageOptions } = storage;
  const canReplace = adapter.replaceTrail !== undefined && isUnwrapped(adapter);
  if (!canReplace && !(adapter.transaction && adapter.remove)) {
    const message =
      "`scrub` must change each record atomically. For that, a storage needs the method " +
      "`replaceTrail`, or else `transaction` and `remove`.";
    throw new RevtrailError("UNSUPPORTED", message);
  }

  return async (revisions, newestCid) => {
    const mark = revisions.at(-1)!;
    forgetParent(storage, mark); // scrubbed data must not stay in memory
    const isReplaced = await storage.send(() =>
      canReplace
        ? adapter.replaceTrail!(revisions, newestCid, storageOptions)
        : replaceInTransaction(storage, revisions, newestCid),
    );
    // A driver may send a request twice. The second is then refused because of the first.
    return isReplaced || (await storage.get(mark, mark.number))?.cid === mark.cid;
  };
}

function replaceInTransaction(
  { adapter, storageOptions }: BoundStorage,
  revisions: StoredRevision[],
  newestCid: string,
): Promise<boolean> {
  const mark = revisions.at(-1)!;
  const key = { type: mark.type, id: mark.id };

  return adapter.transaction!(async (options) => {
    const storage = new BoundStorage(adapter, options);
    await storage.lockRecord(key);
    const [oldest, newest] = [await storage.oldest(key), await storage.newest(key)];
    if (oldest?.number !== revisions[0]!.number || newest?.cid !== newestCid) return false;
    // Taking the next number first keeps out the writers that take no lock.
    if (!(await storage.store({ ...mark, parent: newestCid }))) return false;

    let isAsExpected = (await storage.remove("scrub", key, {})) === revisions.length;
    for (const revision of revisions) isAsExpected &&= await storage.store(revision);
    if (isAsExpected) return true;
    const message = `${nameOf(key)} was pruned or erased while it was being scrubbed. Try again.`;
    throw new RevtrailError("CONFLICT", message, about(key));
  }, storageOptions);
}
