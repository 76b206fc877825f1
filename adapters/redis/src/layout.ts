import { keyText } from "@revtrail/adapter-kit";
import type { Key, Position, StoredRevision } from "@revtrail/core";

// Everything in this file is part of the stored format, and must never change.

/**
 * Records are spread over shards, and each shard has its own indexes. A shard's keys share a hash
 * tag. So in a cluster they are on one node, where a script can change a record and its indexes at
 * once.
 */
export const SHARD_COUNT = 64;

/** The keys of a shard's two indexes. Each is a sorted set of entries in text order. */
export interface IndexKeys {
  shard: number;
  timeIndex: string;
  cidIndex: string;
}

export interface RecordKeys extends IndexKeys {
  /** The key of a sorted set of the record's revisions, scored by number. */
  trail: string;
}

export function indexKeysOf(namespace: string, shard: number): IndexKeys {
  return {
    shard,
    timeIndex: `${namespace}:{${shard}}:time`,
    cidIndex: `${namespace}:{${shard}}:cid`,
  };
}

export function keysOf(namespace: string, key: Key): RecordKeys {
  const record = keyText(key);
  const shard = shardOf(record);
  const { timeIndex, cidIndex } = indexKeysOf(namespace, shard);
  return { shard, trail: `${namespace}:{${shard}}:${record}`, timeIndex, cidIndex };
}

/** The FNV-1a hash of the UTF-16 code units, with its high half folded into its low half. */
function shardOf(record: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < record.length; i++) hash = Math.imul(hash ^ record.charCodeAt(i), 0x01000193);
  return ((hash ^ (hash >>> 16)) >>> 0) % SHARD_COUNT;
}

/** The upper bound on a trail's scores that selects the numbers below `before`, or all of them. */
export function scoresBelow(before: number | undefined): string {
  return before === undefined ? "+inf" : `(${before}`;
}

// An entry of the time index is the time, the number, the cid, a space and the record's key. The
// time and the number are padded with zeros, so that they sort as text. An entry of the cid index
// is the same, with these digits moved to the end.
export const TIME_WIDTH = 15;
const NUMBER_WIDTH = 16;
export const DIGITS_WIDTH = TIME_WIDTH + NUMBER_WIDTH;
/** The start of the year 1. Stored times are counted from it, so that none is negative. */
const TIME_ORIGIN = -62135596800000;

export function timeText(at: number): string {
  return String(at - TIME_ORIGIN).padStart(TIME_WIDTH, "0");
}

/** The part of a time index entry that lies between the time and the record's key. */
export function identityText(number: number, cid: string): string {
  return `${String(number).padStart(NUMBER_WIDTH, "0")}${cid} `;
}

/** The start of a time index entry, up to the record's key. */
export function positionText({ at, number, cid }: Position): string {
  return timeText(at) + identityText(number, cid);
}

export function toTimeEntry(cidEntry: string): string {
  return cidEntry.slice(-DIGITS_WIDTH) + cidEntry.slice(0, -DIGITS_WIDTH);
}

export function parseEntry(timeEntry: string): Position & Key {
  const space = timeEntry.indexOf(" ");
  const [type, id] = parseArray(timeEntry.slice(space + 1)) as [string, string];
  return {
    type,
    id,
    number: Number(timeEntry.slice(TIME_WIDTH, DIGITS_WIDTH)),
    at: Number(timeEntry.slice(0, TIME_WIDTH)) + TIME_ORIGIN,
    cid: timeEntry.slice(DIGITS_WIDTH, space),
  };
}

/** A trail's member has three lines: its time index entry, its other fields, and its data. */
export function toMember(revision: StoredRevision): string {
  const { format, event, actor, origin, fields, contentId, parent, meta, data } = revision;
  const header = JSON.stringify([format, event, actor, origin, fields, contentId, parent, meta]);
  return `${positionText(revision)}${keyText(revision)}\n${header}\n${data}`;
}

/** `requested` fills in for a damaged first line, so that core can name the revision. */
export function fromMember(member: string, requested: Key & { number?: number }): StoredRevision {
  const entryEnd = member.indexOf("\n");
  const headerEnd = member.indexOf("\n", entryEnd + 1);
  const entry: Partial<Position & Key> = parseEntry(member.slice(0, entryEnd));
  const header = parseArray(member.slice(entryEnd + 1, headerEnd));
  const [format, event, actor, origin, fields, contentId, parent, meta] = header;
  const { type = requested.type, id = requested.id } = entry;
  const hasNumber = Boolean(entry.number);
  return {
    format,
    type,
    id,
    number: hasNumber ? entry.number : requested.number,
    event,
    at: hasNumber ? entry.at : NaN, // so that a filled-in number does not hide the damage
    actor,
    origin,
    fields,
    contentId,
    cid: entry.cid,
    parent,
    meta,
    data: member.slice(headerEnd + 1),
  } as StoredRevision;
}

/** Returns an empty array for damaged text. Core then reports the missing fields. */
function parseArray(text: string): unknown[] {
  try {
    const parsed: unknown = JSON.parse(text);
    return Array.isArray(parsed) ? parsed : [];
  } catch {
    return [];
  }
}
