import type { History, Key } from "@revtrail/core";
import {
  checkCount,
  checkFlag,
  checkOptions,
  checkTime,
  inChunks,
  invalid,
  sessionOf,
} from "@revtrail/core/internal";
import {
  allOf,
  CHUNK,
  groupByRecord,
  isOneRecord,
  parseSelection,
  revisionsOf,
  type Selection,
} from "./selection.js";

/** With both `keep` and `before`, only what both allow is removed. */
export interface PruneOptions extends Selection {
  /** Keep this many of each record's newest revisions. */
  keep?: number;
  /** Remove only revisions made before this time. */
  before?: Date;
  /** Count, but remove nothing. */
  dryRun?: boolean;
}

/** Records that are pruned at the same time. Few, to leave the app its connections. */
const AT_ONCE = 4;

/** Removes old revisions. A record's newest always stays, so its numbers go on from there. */
export async function prune<Types>(
  history: History<Types, unknown>,
  options: PruneOptions,
): Promise<{ removed: number }> {
  checkOptions(options, ["type", "id", "keep", "before", "dryRun"], "prune");
  if (options.keep === undefined && options.before === undefined)
    throw invalid("keep", "given, or else `before`, to say what may go");
  const keep = options.keep === undefined ? 1 : Math.max(checkCount("keep", options.keep), 1);
  const until = options.before === undefined ? Infinity : checkTime("before", options.before);
  const dryRun = checkFlag("dryRun", options.dryRun);
  const selected = parseSelection(options);
  const connection = sessionOf(history).connect();
  connection.require("prune", "remove");

  /** The number of the oldest revision that stays. */
  async function cutOf(key: Key): Promise<number> {
    const newest = await connection.first(key, "newest");
    if (!newest || newest.number <= keep) return 0;
    const tooOld = newest.at < until ? newest : await connection.lastBy(key, until - 1);
    const cut = Math.min(newest.number - keep, tooOld?.number ?? 0) + 1;
    // Fails if that one is a delta and `compact` is off, where it would be left without its base.
    return (await connection.get(key, cut)) ? cut : 0;
  }
  const remove = (key: Key, before: number) => connection.remove("prune", key, { before });

  if (isOneRecord(selected)) {
    const [cut, oldest] = await Promise.all([
      cutOf(selected),
      connection.first(selected, "oldest"),
    ]);
    if (!oldest || cut <= oldest.number) return { removed: 0 };
    return { removed: dryRun ? cut - oldest.number : await remove(selected, cut) };
  }

  let removed = 0;
  for await (const chunk of inChunks(revisionsOf("prune", connection, selected, until), CHUNK)) {
    const plans = await allOf(
      groupByRecord(chunk).map(async ([key, revisions]) => {
        const cut = await cutOf(key);
        return { key, cut, doomed: revisions.filter(({ number }) => number < cut).length };
      }),
    );
    const due = plans.filter(({ doomed }) => doomed > 0);
    while (due.length > 0) {
      const counts = await allOf(
        due
          .splice(0, AT_ONCE)
          .map(async ({ key, cut, doomed }) => (dryRun ? doomed : remove(key, cut))),
      );
      for (const count of counts) removed += count;
    }
  }
  return { removed };
}
