import { textOf } from "@revtrail/adapter-kit";
import type { Position, ScanHints } from "@revtrail/core";
import type { Document } from "mongodb";
import { LIVE, termOf } from "./layout.js";

/**
 * The ranges that lie beyond a position, in order. Asked for one after another, each is a plain walk
 * along an index, however many revisions share a millisecond; as one `$or` they may not be.
 */
export function rangesBeyond(after: Position | undefined, { order }: ScanHints): Document[] {
  if (!after) return [{}];
  const beyond = order === "oldest" ? "$gt" : "$lt";
  const { number, cid } = after;
  const at = new Date(after.at);
  return [
    { at, number, cid: { [beyond]: cid } },
    { at, number: { [beyond]: number } },
    { at: { [beyond]: at } },
  ];
}

export function pipelineOf(
  namespace: string,
  indexData: boolean,
  hints: ScanHints,
  range: Document,
  limit: number,
): Document[] {
  const all: Document[] = [LIVE, range];
  if (hints.since !== undefined) all.push({ at: { $gte: new Date(hints.since) } });
  if (hints.until !== undefined) all.push({ at: { $lt: new Date(hints.until) } });
  for (const name of ["type", "id", "event", "actor", "origin"] as const) {
    if (hints[name] !== undefined) all.push({ [name]: { $eq: hints[name] } });
  }
  if (hints.cidPrefix) all.push({ cid: { $gte: hints.cidPrefix, $lt: `${hints.cidPrefix}~` } });
  for (const field of hints.fields ?? []) all.push({ fields: { $eq: field } });
  for (const hint of hints.values ?? []) {
    all.push({ data: { $regex: `^\\[|${textOf(hint).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}` } });
    if (indexData) all.push({ terms: { $in: [termOf(hint.path, hint.value), null] } });
  }

  const direction = hints.order === "oldest" ? 1 : -1;
  return [
    { $match: { $and: all } },
    { $sort: { at: direction, number: direction, cid: direction } },
    ...(hints.inForceAt === undefined ? [] : inForce(namespace, new Date(hints.inForceAt))),
    { $limit: limit },
    { $unset: ["terms", "next"] },
  ];
}

function inForce(namespace: string, at: Date): Document[] {
  return [
    {
      $set: {
        next: { $concat: ["$record", { $toString: { $toLong: { $add: ["$number", 1] } } }] },
      },
    },
    { $lookup: { from: namespace, localField: "next", foreignField: "_id", as: "next" } },
    { $match: { "next.at": { $not: { $lte: at } } } },
  ];
}
