import { batched, isNewestOnly, keyText, type BatchOptions } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Run } from "./connection.js";
import { fromDocument, IS_REVISION, slotOf, type RevisionDocument, type Slot } from "./layout.js";
import type { NumberCache } from "./number-cache.js";

export interface ReaderOptions {
  limits: BatchOptions;
  numberCache: NumberCache;
  inTransaction: boolean;
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched. */
export function createReader(run: Run, { limits, numberCache, inTransaction }: ReaderOptions) {
  const findNewest = batched(async (records: string[]) => {
    const found = await (records.length === 1
      ? newestOfOne(run, records[0]!)
      : newestOfMany(run, records));
    const revisions = found.filter((document) => !("expires" in document)); // no tombstones
    const byRecord = new Map(revisions.map((document) => [document.record, document]));
    return records.map((record) => byRecord.get(record));
  }, limits);

  const findInSlot = batched(async (slots: Slot[]) => {
    const filter = {
      _id: { $in: slots.map(({ _id }) => _id) },
      // This lets a sharded cluster ask only the shards that hold these records.
      record: { $in: slots.map(({ record }) => record) },
      ...IS_REVISION,
    };
    const found = await run((collection, options) =>
      collection.find(filter, { ...options, hint: "_id_", batchSize: slots.length + 1 }).toArray(),
    );
    const byId = new Map(found.map((document) => [document._id, document]));
    return slots.map(({ _id }) => byId.get(_id));
  }, limits);

  return {
    async list(key: Key, range: Range): Promise<StoredRevision[]> {
      const record = keyText(key);
      if (isNewestOnly(range)) {
        const newest = await findNewest(record);
        // What a transaction has read may be rolled back.
        if (!inTransaction) numberCache.set(record, newest?.number ?? 0);
        return newest ? [fromDocument(newest)] : [];
      }
      const { order, after = 0, before = Infinity, limit } = range;
      const filter = { record, number: { $gt: after, $lt: before }, ...IS_REVISION };
      const sort = { number: order === "newest" ? -1 : 1 } as const;
      const found = await run(
        (collection, options) => collection.find(filter, { ...options, sort, limit }).toArray(),
        "slow",
      );
      return found.map(fromDocument);
    },

    async get(key: Key, number: number): Promise<StoredRevision | undefined> {
      const found = await findInSlot(slotOf(keyText(key), number));
      return found && fromDocument(found);
    },

    /** Returns 0 if the record has no revision. */
    async newestNumber(record: string): Promise<number> {
      const newest = await findNewest(record);
      return newest?.number ?? 0;
    },
  };
}

function newestOfOne(run: Run, record: string): Promise<RevisionDocument[]> {
  return run((collection, options) =>
    collection
      .find({ record }, { ...options, sort: { number: -1 }, limit: 1, singleBatch: true })
      .toArray(),
  );
}

function newestOfMany(run: Run, records: string[]): Promise<RevisionDocument[]> {
  // The server turns this pipeline into one index lookup for each record.
  const pipeline = [
    { $match: { record: { $in: records } } },
    { $sort: { record: -1, number: -1 } },
    { $group: { _id: "$record", newest: { $first: "$$ROOT" } } },
  ];
  const batchSize = records.length + 1;
  return run((collection, options) =>
    collection
      .aggregate<{ newest: RevisionDocument }>(pipeline, { ...options, batchSize })
      .map(({ newest }) => newest)
      .toArray(),
  );
}
