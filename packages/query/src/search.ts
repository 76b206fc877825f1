import { RevtrailError, type Key, type ProgressOptions, type StoredRevision } from "@revtrail/core";
import {
  about,
  inChunks,
  lengthOf,
  MAX_CHUNK_CHARACTERS,
  nameOf,
  walkTrail,
  withProgress,
  scanStorage,
  type BoundStorage,
} from "@revtrail/core/internal";
import type { Conditions } from "./conditions.js";
import { comesAfter } from "./cursor.js";
import { hintsFor } from "./hints.js";
import { matchesAlone, matchInTrail, type Match } from "./match.js";

/** How many revisions are tested together, so that the reads of their neighbours share a query. */
export const CHUNK_SIZE = 128;

/** Yields the matches, in the query's order. `expected` is how many of them the caller expects to take. */
export async function* search(
  call: string,
  storage: BoundStorage,
  conditions: Conditions,
  expected: number,
  progress: ProgressOptions,
): AsyncGenerator<Match> {
  const { type, id } = conditions.header;
  const size = Math.min(expected, CHUNK_SIZE);
  const candidates =
    type && id
      ? candidatesOfRecord(storage, { type, id }, conditions, size)
      : scanStorage(storage, call, hintsFor(storage.adapter, conditions, expected));

  for await (const chunk of inChunks(
    withProgress(whileInTime(conditions, candidates), progress),
    size,
  )) {
    for (const { stored, parent, lacksParent } of await matchChunk(storage, chunk, conditions)) {
      progress.signal?.throwIfAborted();
      const { type, id, number } = stored;
      yield { stored, parent: lacksParent ? await storage.get({ type, id }, number - 1) : parent };
    }
  }
}

interface ChunkMatch extends Match {
  /** The caller needs the parent, but there was no room to keep it. */
  lacksParent?: boolean;
}

/** A chunk of small revisions can have large parents, so it keeps only as many as there is room for. */
async function matchChunk(
  storage: BoundStorage,
  chunk: StoredRevision[],
  conditions: Conditions,
): Promise<ChunkMatch[]> {
  const byCid = new Map(chunk.map((stored) => [stored.cid, stored]));
  let room = MAX_CHUNK_CHARACTERS;

  async function matchOne(stored: StoredRevision): Promise<ChunkMatch | undefined> {
    const match = await matchInTrail(storage, stored, conditions, byCid);
    if (!match?.parent || byCid.get(stored.parent!) === match.parent) return match;
    if (!conditions.changes) return { stored };
    room -= lengthOf(match.parent);
    return room >= 0 ? match : { stored, lacksParent: true };
  }

  const candidates = chunk.filter((stored) => matchesAlone(stored, conditions));
  const matches = await Promise.all(candidates.map(matchOne));
  return matches.filter((match) => match !== undefined);
}

/**
 * Stops at the first revision that is past the end of the query's time. That, like a cursor, is right
 * only if the storage keeps the order, so the order is checked.
 */
async function* whileInTime(
  { since, until, currentAt = Infinity, order }: Conditions,
  source: AsyncIterable<StoredRevision>,
): AsyncGenerator<StoredRevision> {
  let previous: StoredRevision | undefined;
  for await (const stored of source) {
    if (previous && !comesAfter(stored, previous, order)) {
      throw new RevtrailError(
        "CORRUPT",
        `The storage returned ${nameOf(stored, stored.number)} out of order. Run \`verify\`, and run the conformance suite on the adapter.`,
        about(stored, stored.number),
      );
    }
    const { at } = stored;
    const isPastEnd = order === "newest" ? at < since : at >= until || at > currentAt;
    if (isPastEnd) return;
    previous = stored;
    yield stored;
  }
}

/** Within one record, the order of numbers is the order of a scan, so `list` is enough. */
async function* candidatesOfRecord(
  storage: BoundStorage,
  key: Key,
  { since, until, after, currentAt, order }: Conditions,
  limit: number,
): AsyncGenerator<StoredRevision, void, undefined> {
  if (order === "oldest" && currentAt === undefined) {
    const earliestTime = Math.max(since, after?.at ?? -Infinity);
    const earlier =
      earliestTime > -Infinity ? await storage.newestAt(key, earliestTime - 1) : undefined;
    // The cursor's number says where to go on, unless the trail was erased and written again.
    const isSameTime = after && (await storage.get(key, after.number))?.at === after.at;
    const last = Math.max(earlier?.number ?? 0, isSameTime ? after.number - 1 : 0);
    return yield* walkTrail(storage, key, { order, after: last, limit });
  }

  const latestTime = currentAt ?? Math.min(until - 1, after?.at ?? Infinity);
  const start = await storage.newestAt(key, latestTime);
  if (!start) return;
  if (currentAt !== undefined) return yield start;

  // Several revisions can have the cursor's time. Those above its number were on earlier pages.
  const first = start.at === after?.at ? Math.min(start.number, after.number) : start.number;
  yield* walkTrail(storage, key, { order: "newest", before: first + 1, limit });
}
