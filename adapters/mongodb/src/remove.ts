import { keyText } from "@revtrail/adapter-kit";
import type { Key } from "@revtrail/core";
import type { ClientSession, Document } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";
import type { Channel } from "./channel.js";
import { DUPLICATE_KEY, serverCodeOf, UNAUTHORIZED } from "./errors.js";
import { FENCE_MS, removeFence, type Fences } from "./fences.js";
import {
  exactly,
  IS_REVISION,
  IS_TOMBSTONE,
  TOMBSTONE_MS,
  type RevisionDocument,
} from "./layout.js";
import type { Reader } from "./read.js";

// A writer looks at the newest revision and then inserts the next one. If another writer took that
// number in between, `_id` refuses it. That must hold even if the number was taken and pruned in
// between. So pruning leaves a tombstone on every number that was taken in the last hour.

/** How many revisions a prune lists, checks and removes in one step. */
const PRUNE_STEP = 1000;
/** A transaction is open for a minute at most. The rest allows for clocks that differ. */
const RECENT_MS = 300_000;

/** Prunes and erases one record's revisions. */
export function createRemover(
  { run, connection, newestCache, session }: Channel,
  { reader, fences }: { reader: Reader; fences: Fences },
) {
  async function deleteMany(filter: Document): Promise<number> {
    const { deletedCount } = await run(
      (collection, options) => collection.deleteMany(filter, options),
      "slow",
    );
    return deletedCount;
  }

  /** Returns the oldest documents that match, with only the fields that identify them. */
  function listOldest(filter: Document, limit?: number) {
    return run(
      (collection, options) =>
        collection
          .find(filter, { ...options, sort: { number: 1 }, limit })
          .project<Pick<RevisionDocument, "number" | "cid" | "storedAt">>({
            number: 1,
            cid: 1,
            storedAt: 1,
          })
          .toArray(),
      "slow",
    );
  }

  /** Deletes the old matches, and turns the recent ones into tombstones. Returns the count. */
  async function prune(filter: Document): Promise<number> {
    const isOld = { storedAt: { $lt: new Date(Date.now() - TOMBSTONE_MS) } };
    const deletedCount = await deleteMany({ $and: [filter, isOld] });
    const toTombstone = [
      { $project: { record: 1, number: 1, batch: 1, expires: { $add: ["$$NOW", TOMBSTONE_MS] } } },
    ];
    const { modifiedCount } = await run(
      (collection, options) =>
        collection.updateMany({ ...filter, ...IS_REVISION }, toTombstone, options),
      "slow",
    );
    return deletedCount + modifiedCount;
  }

  /**
   * Prunes for as long as the revision numbered `before` has this cid. The check and the removal are
   * separate requests. So each step first lists its revisions, then checks, and removes only those.
   */
  async function pruneWhileCidMatches(key: Key, before: number, cid: string): Promise<number> {
    const record = exactly(keyText(key));
    let count = 0;
    let after = 0;
    while (true) {
      const range = { record, number: { $gt: after, $lt: before } };
      const listed = await listOldest({ ...range, ...IS_REVISION }, PRUNE_STEP);
      if (listed.length === 0 || (await reader.get(key, before))?.cid !== cid) return count;
      count += await prune({
        ...range,
        cid: { $in: listed.map(({ cid }) => cid) },
        // A new trail can start with the very same revision, if the app gave the same `at`.
        storedAt: { $in: listed.map(({ storedAt }) => storedAt) },
      });
      if (listed.length < PRUNE_STEP) return count;
      after = listed.at(-1)!.number;
    }
  }

  /** Deletes the revisions and the tombstones below a number. Returns the count of revisions. */
  async function deleteBelow(record: string, number: number): Promise<number> {
    const filter = { record: exactly(record), number: { $lt: number } };
    const count = await deleteMany({ ...filter, ...IS_REVISION });
    await deleteMany({ ...filter, ...IS_TOMBSTONE });
    return count;
  }

  /** It is not done if a writer took the next number first, or has removed the fence since. */
  async function eraseBehindFence(record: string, nextNumber: number) {
    const fence = fences.create(record, [nextNumber])[0]!;
    try {
      // This waits for a transaction that has stored the next revision.
      await run((collection) => collection.insertOne(fence), "slow");
    } catch (error) {
      const code = serverCodeOf(error);
      if (code === DUPLICATE_KEY) return { count: 0, isDone: false };
      if (code !== UNAUTHORIZED) throw error;
      // A user who may only read and remove can still erase, but not keep writers out.
      return { count: await deleteBelow(record, Infinity), isDone: true };
    }
    await sleep(FENCE_MS);
    const count = await deleteBelow(record, nextNumber);
    return { count, isDone: await removeFence(run, fence) };
  }

  /**
   * Other writers see nothing of a transaction until its commit. They may be waiting for its next
   * number, or for one that it has stored itself. So all those are fenced, until after the commit.
   */
  async function eraseInTransaction(session: ClientSession, record: string, nextNumber: number) {
    const isRecent = { storedAt: { $gte: new Date(Date.now() - RECENT_MS) } };
    const isFenced = { erasure: { $exists: true } };
    const listed = await listOldest({ record: exactly(record), $or: [isRecent, isFenced] });
    const numbers = [...new Set([...listed.map(({ number }) => number), nextNumber])];
    const tombstones = fences.create(
      record,
      numbers.sort((a, b) => a - b),
    );
    const count = await deleteBelow(record, Infinity);
    await run((collection, options) => collection.insertMany(tombstones, options), "slow");
    connection.followUps.add(session, async () => {
      await sleep(FENCE_MS);
      await removeFence(connection.run, tombstones.at(-1)!);
    });
    return count;
  }

  async function removeBelow(record: string, before: number): Promise<number> {
    let count = 0;
    while (true) {
      const { newest } = await fences.trailEndAfterErasure(record);
      if (!newest) return count;
      if (before <= newest.number) {
        return count + (await prune({ record: exactly(record), number: { $lt: before } }));
      }
      if (session) return eraseInTransaction(session, record, newest.number + 1);
      const erased = await eraseBehindFence(record, newest.number + 1);
      count += erased.count;
      if (erased.isDone) return count;
    }
  }

  return async function remove(key: Key, range: { before?: number; cid?: string }) {
    const { before = Infinity, cid } = range;
    const record = keyText(key);
    try {
      return await (cid === undefined
        ? removeBelow(record, before)
        : pruneWhileCidMatches(key, before, cid));
    } finally {
      newestCache?.take(record); // the cached revision may have been removed
    }
  };
}
