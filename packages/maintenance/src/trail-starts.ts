import type { Key, ProgressOptions, StoredRevision } from "@revtrail/core";
import {
  finishAll,
  HeaderStorage,
  inChunks,
  withProgress,
  type BoundStorage,
} from "@revtrail/core/internal";
import { CHUNK_SIZE, groupByRecord, isOneRecord, selectedRevisions } from "./selection.js";

/** A record, and the number of its oldest revision. */
interface TrailStart {
  key: Key;
  number: number;
}

/**
 * Yields each selected record once, some at a time. A record is taken when the scan meets its oldest
 * revision. So no list of the records is held in memory, and writers do not disturb it.
 */
export async function* trailStarts(
  call: string,
  storage: BoundStorage,
  selected: Partial<Key>,
  progress: ProgressOptions,
): AsyncGenerator<TrailStart[]> {
  const headers = new HeaderStorage(storage);
  if (isOneRecord(selected)) {
    progress.signal?.throwIfAborted();
    const oldest = await headers.oldest(selected);
    if (oldest) yield [{ key: selected, number: oldest.number }];
    return;
  }

  async function startAmong(key: Key, revisions: StoredRevision[]): Promise<TrailStart[]> {
    const first = revisions[0]!.number;
    if (first === 1) return [{ key, number: 1 }];
    // Storages batch this read, and it settles most cases.
    if (await headers.get(key, first - 1)) return [];
    // The parent is pruned, or else the trail has a gap. A prune may also have run since the scan.
    const number = (await headers.oldest(key))?.number;
    return revisions.some((each) => each.number === number) ? [{ key, number: number! }] : [];
  }

  const revisions = withProgress(selectedRevisions(call, storage, selected), progress);
  for await (const chunk of inChunks(revisions, CHUNK_SIZE)) {
    const starts = await finishAll(
      groupByRecord(chunk).map(({ key, items }) => startAmong(key, items)),
    );
    yield starts.flat();
  }
}
