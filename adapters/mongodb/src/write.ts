import { batched, keyText, retryWhileLocked } from "@revtrail/adapter-kit";
import type { Key, StoredRevision } from "@revtrail/core";
import type { Document, MongoBulkWriteError } from "mongodb";
import { serverCodeOf, type Run } from "./connection.js";
import {
  IS_REVISION,
  IS_TOMBSTONE,
  slotOf,
  toDocument,
  type RevisionDocument,
  type Slot,
  type Tombstone,
} from "./layout.js";
import type { Reader, ReaderOptions } from "./read.js";

// Without a transaction, MongoDB cannot insert "unless there is a higher number" in one step. So a
// write reads the newest number and then inserts the next one. If another writer took that number
// in between, `_id` refuses it. That must hold even if the number was taken and pruned in between.
// So pruning leaves a tombstone on every number taken in the last hour, far longer than any write
// takes.
const TOMBSTONE_MS = 3_600_000;

/** An insert waits this long for a transaction that holds its number. Its batch waits too. */
const LOCK_WAIT_MS = 250;
/** An insert that is retried alone delays no others, so it waits longer each time, up to this. */
const MAX_LOCK_WAIT_MS = 2000;

const DUPLICATE_KEY = 11000;
const TIME_LIMIT_EXCEEDED = 50;

/** How many revisions a prune lists, checks and removes in one step. */
const PRUNE_STEP = 1000;

/**
 * "locked": the document is not stored, because a transaction holds its number.
 * "unknown": it may or may not be stored. After either, it needs a request of its own.
 */
type Outcome = "stored" | "refused" | "locked" | "unknown";

interface WriterOptions extends ReaderOptions {
  reader: Reader;
  indexData: boolean;
}

/** Changes one record's revisions. Inserts are batched. */
export function createWriter(
  run: Run,
  { reader, limits, numberCache, inTransaction, indexData }: WriterOptions,
) {
  async function insert(
    documents: RevisionDocument[],
    maxTimeMS = LOCK_WAIT_MS,
  ): Promise<Outcome[]> {
    const timeLimit = inTransaction ? {} : { maxTimeMS };
    try {
      await run<unknown>((collection, options) =>
        documents.length === 1
          ? collection.insertOne(documents[0]!, { ...options, ...timeLimit })
          : collection.insertMany(documents, { ...options, ...timeLimit, ordered: false }),
      );
      return documents.map(() => "stored");
    } catch (error) {
      const code = serverCodeOf(error);
      // Inside a transaction, any error has aborted it. Without an answer from the server, it is
      // unknown whether the documents were stored. Neither case can be retried here.
      if (inTransaction || code === undefined) throw error;
      if (documents.length > 1) {
        return outcomesOf((error as Error).cause as MongoBulkWriteError, documents);
      }
      if (code === DUPLICATE_KEY) return ["refused"];
      if (code !== TIME_LIMIT_EXCEEDED) throw error;
      // The time can also run out after the insert, in the wait for other members of the replica set.
      const wasWaitingForReplicas =
        ((error as Error).cause as Error).name === "MongoWriteConcernError";
      return [wasWaitingForReplicas ? "unknown" : "locked"];
    }
  }

  const insertInBatch = batched(insert, {
    ...limits,
    weigh: ({ data, meta }) => data.length + meta.length,
  });

  function insertAlone(document: RevisionDocument, firstOutcome: Outcome): Promise<boolean> {
    let mayBeStored = firstOutcome === "unknown";
    return retryWhileLocked(document, async (count) => {
      const maxTimeMS = Math.min(LOCK_WAIT_MS * (count + 1), MAX_LOCK_WAIT_MS);
      const [outcome] = await insert([document], maxTimeMS);
      if (outcome === "stored") return true;
      if (outcome === "refused") return mayBeStored && isStoredAlready(run, document);
      if (outcome === "unknown") mayBeStored = true;
      return "locked";
    });
  }

  /**
   * Prunes for as long as the revision numbered `before` has this cid. The check and the removal are
   * separate requests. So each step first lists its revisions, then checks, and removes only those.
   */
  async function pruneWhileCidMatches(key: Key, before: number, cid: string): Promise<number> {
    const record = keyText(key);
    let count = 0;
    let after = 0;
    while (true) {
      const range = { record, number: { $gt: after, $lt: before } };
      const listed = await listForPruning(run, range);
      if (listed.length === 0 || (await reader.get(key, before))?.cid !== cid) return count;
      count += await prune(run, {
        ...range,
        cid: { $in: listed.map(({ cid }) => cid) },
        // A new trail can start with the very same revision, if the app gave the same `at`.
        storedAt: { $in: listed.map(({ storedAt }) => storedAt) },
      });
      if (listed.length < PRUNE_STEP) return count;
      after = listed.at(-1)!.number;
    }
  }

  return {
    async store(revision: StoredRevision): Promise<boolean> {
      const document = toDocument(revision, indexData);
      const { record, number } = document;
      const followsCachedNumber = !inTransaction && numberCache.take(record) === number - 1;
      const newestNumber = followsCachedNumber ? number - 1 : await reader.newestNumber(record);
      if (number <= newestNumber) return false;

      const outcome = await insertInBatch(document);
      const isDecided = outcome === "stored" || outcome === "refused";
      const isStored = isDecided ? outcome === "stored" : await insertAlone(document, outcome);

      // An import can skip numbers. Another writer would try the first of them, so keep it taken.
      const nextNumber = newestNumber + 1;
      if (isStored && number > nextNumber) await addTombstone(run, slotOf(record, nextNumber));
      return isStored;
    },

    async remove(key: Key, range: { before?: number; cid?: string }): Promise<number> {
      const { before = Infinity, cid } = range;
      const record = keyText(key);
      try {
        if (cid !== undefined) return await pruneWhileCidMatches(key, before, cid);
        const removesAll = before > (await reader.newestNumber(record));
        const filter = { record, number: { $lt: before } };
        return await (removesAll ? erase(run, filter) : prune(run, filter));
      } finally {
        numberCache.take(record); // the cached number may have been removed
      }
    },

    async rewrite(key: Key & { expectedCid?: string }, number: number, data: string) {
      const hasCid = key.expectedCid === undefined ? {} : { cid: key.expectedCid };
      const filter = { ...slotOf(keyText(key), number), ...IS_REVISION, ...hasCid };
      await run((collection, options) =>
        collection.updateOne(filter, { $set: { data }, $unset: { terms: true } }, options),
      );
    },
  };
}

/** A failed batch is decided only if all its errors are duplicates, and the rest is confirmed. */
function outcomesOf(
  { writeErrors = [], result }: MongoBulkWriteError,
  documents: RevisionDocument[],
): Outcome[] {
  const errors = [writeErrors].flat();
  const hasOnlyDuplicates = errors.length > 0 && errors.every(({ code }) => code === DUPLICATE_KEY);
  const isDecided =
    hasOnlyDuplicates &&
    !result.getWriteConcernError() &&
    result.insertedCount + errors.length === documents.length;
  if (!isDecided) return documents.map(() => "unknown");
  const refused = new Set(errors.map(({ index }) => index));
  return documents.map((_, index) => (refused.has(index) ? "refused" : "stored"));
}

/** Whether an earlier attempt stored this document. Another writer's can have the same cid. */
async function isStoredAlready(run: Run, document: RevisionDocument): Promise<boolean> {
  const { _id, record, cid, storedAt } = document;
  const found = await run((collection, options) =>
    collection.findOne({ _id, record, cid, storedAt }, { ...options, projection: { _id: 1 } }),
  );
  return found !== null;
}

async function addTombstone(run: Run, { _id, record, number }: Slot): Promise<void> {
  const expires = new Date(Date.now() + TOMBSTONE_MS);
  const tombstone: Omit<Tombstone, "_id"> = { record, number, expires };
  const update = { $setOnInsert: tombstone };
  await run((collection, options) =>
    collection.updateOne({ _id, record }, update, { ...options, upsert: true }),
  );
}

/** Deletes the revisions and the tombstones that match. Returns the count of revisions. */
async function erase(run: Run, filter: Document): Promise<number> {
  const count = await deleteMany(run, { ...filter, ...IS_REVISION });
  await deleteMany(run, { ...filter, ...IS_TOMBSTONE });
  return count;
}

/** Returns the oldest revisions that match, with only the fields that identify them. */
function listForPruning(run: Run, filter: Document) {
  return run(
    (collection, options) =>
      collection
        .find({ ...filter, ...IS_REVISION }, { ...options, sort: { number: 1 }, limit: PRUNE_STEP })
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
async function prune(run: Run, filter: Document): Promise<number> {
  const isOld = { storedAt: { $lt: new Date(Date.now() - TOMBSTONE_MS) } };
  const deletedCount = await deleteMany(run, { $and: [filter, isOld] });
  const toTombstone = [
    { $project: { record: 1, number: 1, expires: { $add: ["$$NOW", TOMBSTONE_MS] } } },
  ];
  const { modifiedCount } = await run(
    (collection, options) =>
      collection.updateMany({ ...filter, ...IS_REVISION }, toTombstone, options),
    "slow",
  );
  return deletedCount + modifiedCount;
}

async function deleteMany(run: Run, filter: Document): Promise<number> {
  const result = await run((collection, options) => collection.deleteMany(filter, options), "slow");
  return result.deletedCount;
}
