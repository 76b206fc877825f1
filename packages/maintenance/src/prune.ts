import type { History, Key, ProgressOptions } from "@revtrail/core";
import {
  checkCount,
  checkFlag,
  checkOptions,
  checkProgressOptions,
  checkTime,
  contextOf,
  enqueue,
  finishAll,
  HeaderStorage,
  inChunks,
  invalidArgument,
  PROGRESS_OPTIONS,
  withProgress,
  type BoundStorage,
} from "@revtrail/core/internal";
import {
  CHUNK_SIZE,
  groupByRecord,
  isOneRecord,
  parseSelection,
  selectedRevisions,
  SELECTION_OPTIONS,
  type Selection,
} from "./selection.js";

/**
 * The options of `prune`, which needs `keep`, `before` or both. With both, it removes only what
 * both allow. Its progress counts the revisions that were examined.
 */
export interface PruneOptions extends Selection, ProgressOptions {
  /** Keep this many of each record's newest revisions. */
  keep?: number | undefined;
  /** Remove only revisions made before this time. */
  before?: Date | undefined;
  /** Count, but remove nothing. */
  dryRun?: boolean | undefined;
}

/** One call's options, checked. */
interface Job extends ProgressOptions {
  storage: BoundStorage;
  keep: number;
  until: number;
  dryRun: boolean;
}

/** What to remove from one record. */
interface Removal {
  key: Key;
  /** The number of the oldest revision that stays. */
  before: number;
  /** The cid of that revision. */
  cid: string;
  /** The newest revision when the plan was made. */
  newest: { number: number; cid: string };
}

const OPTIONS = [...SELECTION_OPTIONS, "keep", "before", "dryRun", ...PROGRESS_OPTIONS];
/** How many records are pruned at the same time. Few, to leave connections for the app. */
const CONCURRENT_REMOVALS = 4;

/**
 * Removes old revisions permanently. A record's newest revision always stays, so that its numbers
 * continue from there. It is safe beside writers, and a pruned trail still verifies.
 *
 * @example
 * ```ts
 * import { createHistory, prune } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * for (const views of [1, 2, 3, 4, 5]) await history.store({ id: 1, views }, { type: "Post" });
 * console.log(await prune(history, { type: "Post", keep: 2 })); // → { removed: 3 }
 * ```
 */
export async function prune<Types>(
  history: History<Types, unknown>,
  options: PruneOptions,
): Promise<{ removed: number }> {
  checkOptions(options, OPTIONS, "prune");
  checkProgressOptions(options);
  const { keep, before, onProgress, signal } = options;
  if (keep === undefined && before === undefined)
    throw invalidArgument("keep", "given, or else `before`, to say which revisions to remove");
  const selected = parseSelection(options);
  const context = contextOf(history);
  const job: Job = {
    keep: keep === undefined ? 1 : Math.max(checkCount("keep", keep), 1),
    until: before === undefined ? Infinity : checkTime("before", before),
    dryRun: checkFlag("dryRun", options.dryRun),
    storage: new HeaderStorage(context.bindStorage()),
    onProgress,
    signal,
  };
  job.storage.requireMethod("prune", "remove");
  const removed = isOneRecord(selected) ? pruneRecord(job, selected) : pruneMany(job, selected);
  return { removed: await context.track(job.storage, removed) };
}

/** Needs no scan, and reads only a few revisions however long the trail is. */
async function pruneRecord(job: Job, key: Key): Promise<number> {
  const { storage, dryRun, signal, onProgress } = job;
  const [removal, oldest] = await Promise.all([planRemoval(job, key), storage.oldest(key)]);
  signal?.throwIfAborted();
  if (!removal || !oldest || removal.before <= oldest.number) return 0;
  const count = dryRun ? removal.before - oldest.number : await remove(job, removal);
  onProgress?.({ done: count });
  return count;
}

async function pruneMany(job: Job, selected: Partial<Key>): Promise<number> {
  const { storage, dryRun, signal } = job;
  const revisions = withProgress(selectedRevisions("prune", storage, selected, job.until), job);
  let removed = 0;
  for await (const chunk of inChunks(revisions, CHUNK_SIZE)) {
    const plans = await finishAll(
      groupByRecord(chunk).map(async ({ key, items }) => {
        const removal = await planRemoval(job, key);
        if (!removal) return [];
        return { removal, count: items.filter(({ number }) => number < removal.before).length };
      }),
    );
    const removals = plans.flat().filter(({ count }) => count > 0);
    while (removals.length > 0) {
      signal?.throwIfAborted();
      const counts = await finishAll(
        removals
          .splice(0, CONCURRENT_REMOVALS)
          .map(async ({ removal, count }) => (dryRun ? count : remove(job, removal))),
      );
      for (const count of counts) removed += count;
    }
  }
  return removed;
}

/** Returns `undefined` if nothing is to be removed. */
async function planRemoval({ storage, keep, until }: Job, key: Key): Promise<Removal | undefined> {
  const newest = await storage.newest(key);
  if (!newest || newest.number <= keep) return undefined;
  const lastOld = newest.at < until ? newest : await storage.newestAt(key, until - 1);
  const before = Math.min(newest.number - keep, lastOld?.number ?? 0) + 1;
  // This read throws if the revision is a delta and `compact` is off. Pruning would remove its base.
  const firstKept = await storage.get(key, before);
  if (!firstKept) return undefined;
  return { key, before, cid: firstKept.cid, newest: { number: newest.number, cid: newest.cid } };
}

/**
 * Removes nothing if the record was erased since the plan was made, because a new trail uses the
 * same numbers. The queue keeps this process from erasing it between the check and the removal.
 * Only a storage that checks `cid` can guard against another process too.
 */
function remove({ storage }: Job, { key, before, cid, newest }: Removal): Promise<number> {
  return enqueue(storage, key, async () => {
    const isSameTrail = (await storage.get(key, newest.number))?.cid === newest.cid;
    return isSameTrail ? storage.remove("prune", key, { before, cid }) : 0;
  });
}
