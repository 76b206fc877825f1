// Reads the changes of the captured collections, and the markers between them.
import { driverErrorOf } from "@revtrail/mongodb/connection";
import type { Document, Timestamp } from "mongodb";
import { DURABLE_READS, EXACT_VALUES, type Database } from "./database.js";
import { TOO_LARGE, type Image } from "./documents.js";
import type { CollectionDocument } from "./layout.js";
import { STAMP_FIELD, type StampedChange } from "./stamp.js";

export const WRITES = ["insert", "update", "replace", "delete"];
/** The server refuses to send an event of over 16 MiB, and the stream could never get past it. */
const MAX_IMAGE_BYTES = 15 * 1024 * 1024;
/** CappedPositionLost, InvalidResumeToken, ChangeStreamFatalError and ChangeStreamHistoryLost. */
const LOST_POSITION = [136, 260, 280, 286];

export interface ChangeEvent extends StampedChange {
  _id: { _data: string };
  /** The same for all changes of one transaction. */
  clusterTime: Timestamp;
  /** The type that it belongs to. A marker has its `count` instead. */
  type?: string;
  count?: { value: number };
  before?: Image;
  after?: Image;
  bytes?: { value: number };
}

export interface Stream {
  /** The next event, or `null` if none has come for now. It stays until `take` is called. */
  peek(): Promise<ChangeEvent | null>;
  take(): void;
  close(): Promise<void>;
}

export function hasLostPosition(error: unknown): boolean {
  // Under `EXACT_VALUES`, the driver leaves even an error's code as a BSON object.
  return LOST_POSITION.includes(Number(driverErrorOf(error).code));
}

/** A position that lies before every later write. */
export async function currentPosition({ db, send }: Database): Promise<string> {
  const stream = db.watch([{ $project: { _id: 1 } }], { ...DURABLE_READS, maxAwaitTimeMS: 1 });
  try {
    await send(stream.tryNext());
    return (stream.resumeToken as ChangeEvent["_id"])._data;
  } finally {
    await send(stream.close()).catch(() => {});
  }
}

export function openStream(
  { db, markers, send }: Database,
  position: string,
  collections: CollectionDocument[],
  { withImages }: { withImages: boolean },
): Stream {
  const isMarker = {
    "ns.coll": markers.collectionName,
    "documentKey._id": "marker",
    operationType: "update",
  };
  const pipeline = [
    { $match: { $or: [isMarker, ...collections.map(isChangeOf)] } },
    {
      $project: {
        ...{ operationType: 1, clusterTime: 1, wallTime: 1, id: "$documentKey._id" },
        type: typeExpression(collections),
        count: "$updateDescription.updatedFields.count",
        ...(withImages && imageFields(collections)),
      },
    },
  ];
  const images = withImages ? "whenAvailable" : undefined;
  const stream = db.watch<Document, ChangeEvent>(pipeline, {
    ...DURABLE_READS,
    ...EXACT_VALUES,
    ...(images && { fullDocument: images, fullDocumentBeforeChange: images }),
    startAfter: { _data: position },
    batchSize: 1000,
    maxAwaitTimeMS: 5,
  });

  let next: ChangeEvent | null = null;
  return {
    peek: async () => (next ??= await send(stream.tryNext())),
    take: () => void (next = null),
    close: () => send(stream.close()).catch(() => {}),
  };
}

/** A write, a drop, or a rename from or to its name. */
function isChangeOf({ name, since, until }: CollectionDocument): Document {
  return {
    $or: [{ "ns.coll": name }, { "to.coll": name }],
    clusterTime: { $gt: since, ...(until && { $lte: until }) },
  };
}

/** A collection can have had one type and then another. */
function typeExpression(collections: CollectionDocument[]): unknown {
  const branches = collections.map(({ _id, name, since, until }) => ({
    case: {
      $and: [
        { $in: [{ $literal: name }, ["$ns.coll", "$to.coll"]] },
        { $gt: ["$clusterTime", since] },
        until ? { $lte: ["$clusterTime", until] } : true,
      ],
    },
    then: { $literal: _id },
  }));
  return branches.length > 0 ? { $switch: { branches, default: "$$REMOVE" } } : "$$REMOVE";
}

function imageFields(collections: CollectionDocument[]): Document {
  const [before, after] = ["$fullDocumentBeforeChange", "$fullDocument"];
  const sizeOf = (image: string) => ({ $ifNull: [{ $bsonSize: image }, 0] });
  const bothSizes = { $add: [sizeOf(before), sizeOf(after)] };
  const fits = (size: Document) => ({ $lte: [size, MAX_IMAGE_BYTES] });
  // An update's earlier image is needed only for a document that the baseline has not reached.
  const hasBaseline = collections.some(({ baseline }) => baseline);
  const needsBefore = hasBaseline || { $eq: ["$operationType", "delete"] };
  return {
    after: { $cond: [fits(sizeOf(after)), after, TOO_LARGE] },
    before: { $cond: [{ $and: [needsBefore, fits(bothSizes)] }, before, null] },
    bytes: { $cond: [needsBefore, bothSizes, sizeOf(after)] },
    hasBefore: { $gt: [sizeOf(before), 0] },
    oldStamp: stampOf(before),
    newStamp: stampOf(after),
  };
}

/** Anyone can write to that field. A huge value there must not make the event too large. */
function stampOf(image: string): Document {
  const stamp = `${image}.${STAMP_FIELD}`;
  return { $cond: [{ $lte: [{ $bsonSize: { stamp } }, 256 * 1024] }, stamp, null] };
}
