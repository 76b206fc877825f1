import { recordName } from "@revtrail/adapter-kit";
import type { Key, Position, StoredRevision } from "@revtrail/core";
import { MIN_TIME } from "@revtrail/core/internal";

/**
 * Records are dealt into shards, each with its own indexes. A shard's keys share a hash tag, so in a
 * cluster they lie on one node, where a script can change a record and its indexes at once.
 */
export const SHARDS = 64;

/** FNV-1a over UTF-16 code units, folded. Part of the stored format. */
function shardOf(record: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < record.length; i++) hash = Math.imul(hash ^ record.charCodeAt(i), 0x01000193);
  return ((hash ^ (hash >>> 16)) >>> 0) % SHARDS;
}

export interface Keys {
  /** A sorted set of one record's revisions, scored by number. */
  trail: string;
  /** Sorted sets of a shard's index entries, in text order. */
  time: string;
  cid: string;
}

export function indexesOf(namespace: string, shard: number): Omit<Keys, "trail"> {
  return { time: `${namespace}:{${shard}}:time`, cid: `${namespace}:{${shard}}:cid` };
}

export function keysOf(namespace: string, key: Key): Keys & { shard: number } {
  const record = recordName(key);
  const shard = shardOf(record);
  const { time, cid } = indexesOf(namespace, shard);
  return { shard, trail: `${namespace}:{${shard}}:${record}`, time, cid };
}

// An index entry is the time and the number, both padded so that they sort as text, then the cid and
// the record's name. The cid index holds the same with the cid in front.
const TIME_WIDTH = 15;
export const COUNTERS_WIDTH = TIME_WIDTH + 16;

export function timeText(at: number): string {
  return String(at - MIN_TIME).padStart(TIME_WIDTH, "0");
}

export function positionText({ at, number, cid }: Position): string {
  return `${timeText(at)}${String(number).padStart(COUNTERS_WIDTH - TIME_WIDTH, "0")}${cid} `;
}

export function entryFromCidIndex(member: string): string {
  return member.slice(-COUNTERS_WIDTH) + member.slice(0, -COUNTERS_WIDTH);
}

export function parseEntry(entry: string): Position & Key {
  const space = entry.indexOf(" ");
  const [type, id] = parseList(entry.slice(space + 1)) as [string, string];
  return {
    type,
    id,
    number: Number(entry.slice(TIME_WIDTH, COUNTERS_WIDTH)),
    at: Number(entry.slice(0, TIME_WIDTH)) + MIN_TIME,
    cid: entry.slice(COUNTERS_WIDTH, space),
  };
}

/** A revision is three lines: its index entry, its other fields as a JSON array, and its data. */
export function toMember(revision: StoredRevision): string {
  const { format, event, actor, origin, fields, contentId, parent, meta, data } = revision;
  const header = JSON.stringify([format, event, actor, origin, fields, contentId, parent, meta]);
  return `${positionText(revision)}${recordName(revision)}\n${header}\n${data}`;
}

/** `known` fills in for a first line that cannot be read, so that core can name what is damaged. */
export function fromMember(member: string, known: Key & { number?: number }): StoredRevision {
  const first = member.indexOf("\n");
  const second = member.indexOf("\n", first + 1);
  const {
    type = known.type,
    id = known.id,
    number,
    at,
    cid,
  } = parseEntry(member.slice(0, first)) as Partial<Position & Key>;
  const [format, event, actor, origin, fields, contentId, parent, meta] = parseList(
    member.slice(first + 1, second),
  );
  const data = member.slice(second + 1);
  return {
    format,
    type,
    id,
    number: number || known.number,
    event,
    at: number ? at : NaN, // so that a number which was filled in does not pass for sound
    actor,
    origin,
    fields,
    contentId,
    cid,
    parent,
    meta,
    data,
  } as StoredRevision;
}

function parseList(text: string): unknown[] {
  try {
    const list: unknown = JSON.parse(text);
    return Array.isArray(list) ? list : [];
  } catch {
    return [];
  }
}
