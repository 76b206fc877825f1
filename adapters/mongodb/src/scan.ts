import { paged, searchText } from "@revtrail/adapter-kit";
import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import type { Document } from "mongodb";
import type { Run } from "./connection.js";
import { readUpTo } from "./cursor.js";
import {
  escapeRegex,
  fromDocument,
  IS_REVISION,
  termOf,
  type Indexing,
  type RevisionDocument,
} from "./layout.js";

/** Reads the revisions of all records, a page at a time. The server applies every hint. */
export function scan(
  run: Run,
  { namespace, indexing }: { namespace: string; indexing: Indexing },
  hints: ScanHints,
): AsyncIterable<StoredRevision> {
  const { order, inForceAt } = hints;
  const direction = order === "oldest" ? 1 : -1;
  const conditions = conditionsOf(hints, indexing);

  return paged(hints, async ({ after, limit, maxBytes }) => {
    const revisions: StoredRevision[] = [];
    let room = maxBytes;
    for (const range of rangesAfter(after, order)) {
      const pipeline = [
        { $match: { $and: [IS_REVISION, range, ...conditions] } },
        { $sort: { at: direction, number: direction, cid: direction } },
        ...(inForceAt === undefined ? [] : noNextRevision(namespace, new Date(inForceAt))),
        { $limit: limit - revisions.length },
        { $unset: ["terms", "next"] },
      ];
      const { documents, characters } = await run(
        (collection, options) =>
          readUpTo(collection.aggregate<RevisionDocument>(pipeline, options), room),
        "slow",
      );
      revisions.push(...documents.map(fromDocument));
      room -= characters;
      if (revisions.length === limit || room <= 0) return { revisions, isFull: true };
    }
    return { revisions, isFull: false };
  });
}

/** The server makes one index lookup for each type. A tombstone has none. */
export async function listTypes(run: Run): Promise<string[]> {
  const types: unknown[] = await run(
    (collection, options) => collection.distinct("type", {}, options),
    "slow",
  );
  return types.filter((type) => typeof type === "string");
}

/**
 * The ranges that come after a position, in order. As separate queries, each is a simple walk along
 * an index, however many revisions share a millisecond. As one `$or`, they may not be.
 */
function rangesAfter(position: Position | undefined, order: ScanHints["order"]): Document[] {
  if (!position) return [{}];
  const beyond = order === "oldest" ? "$gt" : "$lt";
  const { number, cid } = position;
  const at = new Date(position.at);
  return [
    { at, number, cid: { [beyond]: cid } },
    { at, number: { [beyond]: number } },
    { at: { [beyond]: at } },
  ];
}

function conditionsOf(hints: ScanHints, { indexData, indexMeta }: Indexing): Document[] {
  const { since, until, cidPrefix, fields = [], values = [], meta = [] } = hints;
  const conditions: Document[] = [];
  if (since !== undefined) conditions.push({ at: { $gte: new Date(since) } });
  if (until !== undefined) conditions.push({ at: { $lt: new Date(until) } });
  for (const name of ["type", "id", "event", "actor", "origin"] as const) {
    if (hints[name] !== undefined) conditions.push({ [name]: { $eq: hints[name] } });
  }
  if (cidPrefix) conditions.push({ cid: { $regex: `^${escapeRegex(cidPrefix)}` } });
  for (const field of fields) conditions.push({ fields: { $eq: field } });
  for (const hint of values) {
    // Data that is an array is a wrapper's own encoding, and passes every `values` hint.
    conditions.push({ data: { $regex: `^\\[|${escapeRegex(searchText(hint))}` } });
    // `null` matches the documents that have no terms.
    if (indexData) conditions.push({ terms: { $in: [termOf(hint.path, hint.value), null] } });
  }
  for (const hint of meta) {
    conditions.push({ meta: { $regex: escapeRegex(searchText(hint)) } });
    if (indexMeta) conditions.push({ metaTerms: { $in: [termOf(hint.path, hint.value), null] } });
  }
  return conditions;
}

/** Stages that keep a revision if its record had no later one at the time `at`. */
function noNextRevision(namespace: string, at: Date): Document[] {
  const nextNumber = { $toString: { $toLong: { $add: ["$number", 1] } } };
  return [
    { $set: { next: { $concat: ["$record", nextNumber] } } },
    { $lookup: { from: namespace, localField: "next", foreignField: "_id", as: "next" } },
    { $match: { "next.at": { $not: { $lte: at } } } },
  ];
}
