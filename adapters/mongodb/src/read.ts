import { batched, isNewestOnly, keyText, type BatchOptions } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { AggregateOptions, Document } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";
import type { Channel } from "./channel.js";
import type { Run } from "./connection.js";
import { readUpTo, type CursorPart } from "./cursor.js";
import {
  driverErrorOf,
  replicationError,
  serverCodeOf,
  TIME_LIMIT_EXCEEDED,
  wasInterrupted,
} from "./errors.js";
import {
  fromDocument,
  IS_REVISION,
  isTombstone,
  slotOf,
  type RevisionDocument,
  type Slot,
  type StoredDocument,
  type Tombstone,
} from "./layout.js";

/** A batch stops at this many characters, because its revisions might not all fit in memory. */
const MAX_BATCH_LENGTH = 4 * 1024 * 1024;
const RETRY_MS = 2000;
const RETRY_PAUSE_MS = 100;

/** The end of a trail. */
export interface TrailEnd {
  newest: RevisionDocument | undefined;
  /** A tombstone after the newest revision, which means that the record is being erased. */
  fence: Tombstone | undefined;
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched, unless they are large. */
export function createReader(channel: Channel) {
  const { connection, limits, session, newestCache } = channel;
  const run = session ? channel.run : retryingIfInterrupted(channel.run);

  /** Finds each record's document with the highest number. */
  function lastFinder(options: AggregateOptions, shape?: Document) {
    const find = (records: string[]) =>
      run((collection, joined) => {
        const allOptions = { ...joined, ...options, batchSize: records.length + 1 };
        const cursor = collection.aggregate<StoredDocument>(lastOfEach(records, shape), allOptions);
        return readUpTo(cursor, MAX_BATCH_LENGTH);
      });
    return batchedFind(find, (record, document) => document.record === record, limits);
  }

  const findLast = lastFinder({});
  const findLastOnPrimary = lastFinder(
    { readConcern: { level: "local" } },
    { _id: "$_id", record: "$record", cid: "$cid" },
  );
  const findLastOnceReplicated = lastFinder({
    readConcern: { level: "linearizable" },
    maxTimeMS: connection.replicationTimeout,
  });

  /**
   * A read at "majority" misses a write that is still on its way to the other members. Core could
   * then take a change for no change, and that write would win later. A read at "local" sees it,
   * but a failover could still undo it. So both are sent at once. If they differ, a third read
   * waits until a majority has all that the primary has.
   */
  async function findLastSettled(record: string): Promise<StoredDocument | undefined> {
    const isOneReadEnough = session || !(await connection.deployment()).usesMajority;
    if (isOneReadEnough) return findLast(record);

    const [last, onPrimary] = await Promise.all([findLast(record), findLastOnPrimary(record)]);
    if (identityOf(last) === identityOf(onPrimary)) return last;
    return findLastOnceReplicated(record).catch((error) => {
      const timedOut = serverCodeOf(error) === TIME_LIMIT_EXCEEDED;
      throw timedOut ? replicationError(driverErrorOf(error)) : error;
    });
  }

  const findInSlot = batchedFind(
    (slots: Slot[]) => {
      const filter = {
        _id: { $in: slots.map(({ _id }) => _id) },
        // This lets a sharded cluster ask only the shards that hold these records.
        record: { $in: slots.map(({ record }) => record) },
      };
      const batchSize = slots.length + 1;
      return run((collection, options) =>
        readUpTo(
          collection.find(filter, { ...options, hint: "_id_", batchSize }),
          MAX_BATCH_LENGTH,
        ),
      );
    },
    (slot, document) => document._id === slot._id,
    limits,
  );

  async function findRange(record: string, range: Range): Promise<RevisionDocument[]> {
    const { order, after = 0, before = Infinity, limit } = range;
    const filter = { record, number: { $gt: after, $lt: before }, ...IS_REVISION };
    const sort = { number: order === "newest" ? -1 : 1 } as const;
    const found = await run(
      (collection, options) =>
        collection.find<RevisionDocument>(filter, { ...options, sort, limit }).toArray(),
      "slow",
    );
    // Under a default collation, the server also returns records whose key is only similar.
    return found.filter((document) => document.record === record);
  }

  async function trailEnd(record: string): Promise<TrailEnd> {
    const last = await findLastSettled(record);
    if (!last || !isTombstone(last)) return { newest: last, fence: undefined };
    const [newest] = await findRange(record, { order: "newest", limit: 1 });
    return { newest, fence: last };
  }

  return {
    trailEnd,
    /** Returns the revision or the tombstone that has this number. */
    findInSlot,

    async list(key: Key, range: Range): Promise<StoredRevision[]> {
      const record = keyText(key);
      if (!isNewestOnly(range)) return (await findRange(record, range)).map(fromDocument);
      const { newest, fence } = await trailEnd(record);
      if (!fence) newestCache?.set(record, newest);
      return newest ? [fromDocument(newest)] : [];
    },

    async get(key: Key, number: number): Promise<StoredRevision | undefined> {
      const found = await findInSlot(slotOf(keyText(key), number));
      return found && !isTombstone(found) ? fromDocument(found) : undefined;
    },
  };
}

/**
 * The stages that yield each record's document with the highest number. The server turns them into
 * one index lookup for each record. `shape` picks fields, and by default the document stays whole.
 */
export function lastOfEach(records: string[], shape: Document | string = "$$ROOT"): Document[] {
  if (records.length === 1) {
    const onlyLast = [{ $sort: { number: -1 } }, { $limit: 1 }];
    return [{ $match: { record: records[0] } }, ...onlyLast, { $replaceWith: shape }];
  }
  return [
    { $match: { record: { $in: records } } },
    { $sort: { record: -1, number: -1 } },
    { $group: { _id: "$record", last: { $first: shape } } },
    { $replaceWith: "$last" },
  ];
}

/** The driver retries a read once, and at once. That can still reach the primary that is going down. */
function retryingIfInterrupted(run: Run): Run {
  return async (request, pace) => {
    const startedAt = performance.now();
    while (true) {
      try {
        return await run(request, pace);
      } catch (error) {
        if (!wasInterrupted(error) || performance.now() - startedAt > RETRY_MS) throw error;
      }
      await sleep(RETRY_PAUSE_MS);
    }
  };
}

function identityOf(document: StoredDocument | undefined): string {
  return `${document?._id} ${(document as RevisionDocument | undefined)?.cid}`;
}

/**
 * Batches the requests for one document each. If a batch is cut short, those that it has not
 * answered are sent again, each alone.
 */
function batchedFind<Request>(
  find: (requests: Request[]) => Promise<CursorPart>,
  isAnswer: (request: Request, document: StoredDocument) => boolean,
  limits: BatchOptions,
): (request: Request) => Promise<StoredDocument | undefined> {
  async function send(requests: Request[]) {
    const { documents, characters } = await find(requests);
    return requests.map((request) => ({
      found: documents.find((document) => isAnswer(request, document)),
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
