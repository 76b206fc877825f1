import { searchText } from "@revtrail/adapter-kit";
import type { Key, ScanHints, StoredRevision } from "@revtrail/core";
import type { Connection } from "./connection.js";
import {
  indexKeysOf,
  keysOf,
  parseEntry,
  positionText,
  SHARD_COUNT,
  timeText,
  toTimeEntry,
  type IndexKeys,
} from "./layout.js";
import { readRange, TOO_LARGE, type Reader } from "./read.js";

/** How many entries are read from a shard at once. The page doubles in each round. */
const FIRST_PAGE = 8;
const MAX_PAGE = 256;
/** How many small revisions are read at once. A large one is read when its turn comes. */
const READ_STEP = 200;
/** Sorts after every character that can come next in an entry. */
const HIGHEST = "~";

/**
 * Reads the revisions of all records, through the indexes. It applies the hints on position, time,
 * cid, type, id and meta. The caller tests the rest.
 */
export async function* scan(
  connection: Connection,
  reader: Reader,
  namespace: string,
  hints: ScanHints,
): AsyncGenerator<StoredRevision> {
  const { type, id, cidPrefix, meta = [] } = hints;
  // A member's header holds the meta as a JSON string, so there its quotes are escaped.
  const texts = meta.map((hint) => JSON.stringify(searchText(hint)).slice(1, -1));
  const isWanted = (key: Key) =>
    (type === undefined || key.type === type) && (id === undefined || key.id === id);

  /**
   * An entry can lead to another revision for two reasons. If the record was erased and written
   * again, the entry is gone. If it is damaged, the entry is still there, and the caller must see
   * the revision.
   */
  async function isStillIndexed(entry: string, key: Key): Promise<boolean> {
    const { shard, timeIndex } = keysOf(namespace, key);
    const range = { command: "zrangebylex", from: `[${entry}`, to: `[${entry}` } as const;
    return (await readRange(connection, { shard, key: timeIndex, ...range })).length > 0;
  }

  const shards = Array.from({ length: SHARD_COUNT }, (_, shard) => indexKeysOf(namespace, shard));
  const pages = cidPrefix
    ? [sortEntries(await entriesByCid(connection, shards, cidPrefix), hints)]
    : entriesByTime(connection, shards, hints);

  for await (const entries of pages) {
    const wanted = entries
      .map((entry) => ({ entry, target: parseEntry(entry) }))
      .filter(({ target }) => isWanted(target));
    while (wanted.length > 0) {
      const step = wanted.splice(0, READ_STEP);
      const answers = await Promise.all(
        step.map(({ target }) => reader.getIfSmall(target, target.number, texts)),
      );
      for (const [index, { entry, target }] of step.entries()) {
        const answer = answers[index];
        const found =
          answer === TOO_LARGE ? await reader.getLarge(target, target.number, texts) : answer;
        if (!found) continue; // it does not match, or was removed after its entry was read
        if (found.cid === target.cid || (await isStillIndexed(entry, target))) yield found;
      }
    }
  }
}

async function entriesByCid(
  connection: Connection,
  shards: IndexKeys[],
  prefix: string,
): Promise<string[]> {
  const range = { command: "zrangebylex", from: `[${prefix}`, to: `(${prefix}${HIGHEST}` } as const;
  const found = await Promise.all(
    shards.map(({ shard, cidIndex }) => readRange(connection, { shard, key: cidIndex, ...range })),
  );
  return found.flat().map(toTimeEntry);
}

/** How far one shard's time index has been read. */
interface Cursor {
  shard: number;
  timeIndex: string;
  /** The next page starts after this entry. */
  lastRead: string;
  /** Entries that were read, but not yet yielded. */
  buffered: string[];
  hasMore: boolean;
}

/** Merges the time indexes of all shards into the order of the scan, a page at a time. */
async function* entriesByTime(
  connection: Connection,
  shards: IndexKeys[],
  hints: ScanHints,
): AsyncGenerator<string[]> {
  const isAscending = hints.order === "oldest";
  const { low, high } = boundsOf(hints);

  async function readPage(cursor: Cursor, size: number): Promise<void> {
    const { shard, timeIndex, lastRead } = cursor;
    const page = await readRange(connection, {
      shard,
      command: isAscending ? "zrangebylex" : "zrevrangebylex",
      key: timeIndex,
      from: `(${lastRead}`,
      to: `(${isAscending ? high : low}`,
      limit: size,
    });
    cursor.buffered.push(...page);
    cursor.lastRead = page.at(-1) ?? lastRead;
    cursor.hasMore = page.length === size;
  }

  let cursors: Cursor[] = shards.map(({ shard, timeIndex }) => ({
    shard,
    timeIndex,
    lastRead: isAscending ? low : high,
    buffered: [],
    hasMore: true,
  }));
  for (let size = FIRST_PAGE; cursors.length > 0; size = Math.min(size * 2, MAX_PAGE)) {
    const toRefill = cursors.filter(
      ({ hasMore, buffered }) => hasMore && buffered.length < size / 2,
    );
    await Promise.all(toRefill.map((cursor) => readPage(cursor, size)));

    // The order is certain only up to the entry that every unfinished shard has reached.
    const reached = cursors.filter(({ hasMore }) => hasMore).map(({ lastRead }) => lastRead);
    const [certainUpTo] = sortEntries(reached, hints);
    const isCertain = (entry: string) => {
      if (certainUpTo === undefined) return true;
      return isAscending ? entry <= certainUpTo : entry >= certainUpTo;
    };

    const ready = cursors.flatMap(({ buffered }) => buffered.filter(isCertain));
    yield sortEntries(ready, hints);
    for (const cursor of cursors) {
      cursor.buffered = cursor.buffered.filter((entry) => !isCertain(entry));
    }
    cursors = cursors.filter(({ hasMore, buffered }) => hasMore || buffered.length > 0);
  }
}

/** The texts between which the wanted entries of a time index lie. Both are exclusive. */
function boundsOf({ order, since, until, after }: ScanHints): { low: string; high: string } {
  const low = since === undefined ? "" : timeText(since);
  const high = until === undefined ? HIGHEST : timeText(until);
  if (!after) return { low, high };
  if (order === "oldest") {
    const start = positionText(after) + HIGHEST;
    return { low: start > low ? start : low, high };
  }
  const start = positionText(after);
  return { low, high: start < high ? start : high };
}

function sortEntries(entries: string[], { order }: ScanHints): string[] {
  entries.sort();
  return order === "oldest" ? entries : entries.reverse();
}
