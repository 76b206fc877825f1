import { batched, isNewestOnly, keyText, type BatchOptions } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Run } from "./connection.js";
import { readUpTo, type CursorPart } from "./cursor.js";
import { fromDocument, IS_REVISION, slotOf, type RevisionDocument, type Slot } from "./layout.js";
import type { NumberCache } from "./number-cache.js";

/** A batch stops at this many characters, because its revisions might not all fit in memory. */
const MAX_BATCH_LENGTH = 4 * 1024 * 1024;

export interface ReaderOptions {
  limits: BatchOptions;
  numberCache: NumberCache;
  inTransaction: boolean;
}

interface Group {
  newest: RevisionDocument;
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched, unless they are large. */
export function createReader(run: Run, { limits, numberCache, inTransaction }: ReaderOptions) {
  const findNewest = batchedFind(
    (records: string[]) =>
      records.length === 1 ? newestOfOne(run, records[0]!) : newestOfMany(run, records),
    (record, document) => document.record === record,
    limits,
  );
  const findInSlot = batchedFind(
    (slots: Slot[]) => inSlots(run, slots),
    (slot, document) => document._id === slot._id,
    limits,
  );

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

/**
 * Batches the requests for one revision each. If a batch is cut short, those that it has not
 * answered are sent again, each alone.
 */
function batchedFind<Request>(
  find: (requests: Request[]) => Promise<CursorPart>,
  isAnswer: (request: Request, document: RevisionDocument) => boolean,
  limits: BatchOptions,
): (request: Request) => Promise<RevisionDocument | undefined> {
  async function send(requests: Request[]) {
    const { documents, characters } = await find(requests);
    const revisions = documents.filter((document) => !("expires" in document)); // no tombstones
    return requests.map((request) => ({
      found: revisions.find((document) => isAnswer(request, document)),
      wasCutShort: characters >= MAX_BATCH_LENGTH,
    }));
  }

  const findInBatch = batched(send, limits);
  const findAlone = batched(send, { ...limits, size: 1 });
  return async (request) => {
    const { found, wasCutShort } = await findInBatch(request);
    return !found && wasCutShort ? (await findAlone(request)).found : found;
  };
}

function inSlots(run: Run, slots: Slot[]): Promise<CursorPart> {
  const filter = {
    _id: { $in: slots.map(({ _id }) => _id) },
    // This lets a sharded cluster ask only the shards that hold these records.
    record: { $in: slots.map(({ record }) => record) },
    ...IS_REVISION,
  };
  const batchSize = slots.length + 1;
  return run((collection, options) =>
    readUpTo(collection.find(filter, { ...options, hint: "_id_", batchSize }), MAX_BATCH_LENGTH),
  );
}

function newestOfOne(run: Run, record: string): Promise<CursorPart> {
  const onlyNewest = { sort: { number: -1 }, limit: 1, singleBatch: true } as const;
  return run((collection, options) =>
    readUpTo(collection.find({ record }, { ...options, ...onlyNewest }), MAX_BATCH_LENGTH),
  );
}

function newestOfMany(run: Run, records: string[]): Promise<CursorPart> {
  // The server turns this pipeline into one index lookup for each record.
  const pipeline = [
    { $match: { record: { $in: records } } },
    { $sort: { record: -1, number: -1 } },
    { $group: { _id: "$record", newest: { $first: "$$ROOT" } } },
  ];
  const batchSize = records.length + 1;
  return run((collection, options) => {
    const groups = collection.aggregate<Group>(pipeline, { ...options, batchSize });
    const documents = groups.map(({ newest }) => newest);
    return readUpTo(documents, MAX_BATCH_LENGTH);
  });
}
