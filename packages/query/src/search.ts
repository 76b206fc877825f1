import { RevtrailError, type Key, type ProgressOptions, type StoredRevision } from "@revtrail/core";
import {
  about,
  comparePositions,
  inChunks,
  nameOf,
  withProgress,
  type BoundStorage,
} from "@revtrail/core/internal";
import type { Conditions } from "./conditions.js";
import { hintsFor } from "./hints.js";
import { matchesAlone, matchInTrail, type Match } from "./match.js";

/** How many revisions are tested together, so that the reads of their neighbours share a query. */
export const CHUNK_SIZE = 128;

/** Yields the matches, newest first. `expected` is how many of them the caller expects to take. */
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
      : storage.scan(call, hintsFor(conditions, expected));

  for await (const chunk of inChunks(
    withProgress(backTo(conditions.since, candidates), progress),
    size,
  )) {
    const byCid = new Map(chunk.map((stored) => [stored.cid, stored]));
    const matches = await Promise.all(
      chunk
        .filter((stored) => matchesAlone(stored, conditions))
        .map((stored) => matchInTrail(storage, stored, conditions, byCid)),
    );
    for (const match of matches) {
      progress.signal?.throwIfAborted();
      if (match) yield match;
    }
  }
}

/**
 * Stops at the first revision that is older than `since`. That, like a cursor, is right only if the
 * storage keeps the order, so the order is checked.
 */
async function* backTo(
  since: number,
  source: AsyncIterable<StoredRevision>,
): AsyncGenerator<StoredRevision> {
  let previous: StoredRevision | undefined;
  for await (const stored of source) {
    if (previous && comparePositions(stored, previous) >= 0) {
      throw new RevtrailError(
        "CORRUPT",
        `The storage returned ${nameOf(stored, stored.number)} out of order. Run \`verify\`, and run the conformance suite on the adapter.`,
        about(stored, stored.number),
      );
    }
    if (stored.at < since) return;
    previous = stored;
    yield stored;
  }
}

/** Within one record, the order of numbers is the order of a scan, so `list` is enough. */
async function* candidatesOfRecord(
  storage: BoundStorage,
  key: Key,
  { until, after, currentAt }: Conditions,
  limit: number,
): AsyncGenerator<StoredRevision, void, undefined> {
  const latestTime = currentAt ?? Math.min(until - 1, after?.at ?? Infinity);
  const start = await storage.newestAt(key, latestTime);
  if (!start) return;
  if (currentAt !== undefined) return yield start;

  // Several revisions can have the cursor's time. Those above its number were on earlier pages.
  let before = (start.at === after?.at ? Math.min(start.number, after.number) : start.number) + 1;
  while (true) {
    const page = await storage.list(key, { order: "newest", before, limit });
    yield* page;
    if (page.length < limit) return;
    before = page.at(-1)!.number;
    // Pages grow, or a rare match with a small limit would take a query for every few revisions.
    limit = Math.min(limit * 4, CHUNK_SIZE);
  }
}
