import type { History, Key, ProgressOptions } from "@revtrail/core";
import {
  checkOptions,
  checkProgressOptions,
  contextOf,
  finishAll,
  HeaderStorage,
  PROGRESS_OPTIONS,
  type BoundStorage,
} from "@revtrail/core/internal";
import { parseSelection, SELECTION_OPTIONS, type Selection } from "../selection.js";
import { trailStarts } from "../trail-starts.js";
import { writeLines, type TrailEnds } from "./lines.js";

/** The options of `checkpoint`. Its progress counts revisions. */
export interface CheckpointOptions extends Selection, ProgressOptions {}

/**
 * Yields a line of JSON for each record, deleted ones too, and a last line with a digest of the others.
 * Keep the lines where those who can write to the database cannot change them. Given them, `verify`
 * also finds history that has been removed or rewritten since.
 *
 * @example
 * ```ts
 * import { checkpoint, createHistory, verify } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, total: 10 }, { type: "Invoice" });
 * const lines = [];
 * for await (const line of checkpoint(history)) lines.push(line);
 *
 * await history.of("Invoice", 1).erase();
 * const { problems } = await verify(history, { checkpoint: lines });
 * console.log(problems.map(({ type, id }) => [type, id])); // → [ [ "Invoice", "1" ] ]
 * ```
 */
export function checkpoint<Types>(
  history: History<Types, unknown>,
  options: CheckpointOptions = {},
): AsyncIterable<string> {
  checkOptions(options, [...SELECTION_OPTIONS, ...PROGRESS_OPTIONS], "checkpoint");
  checkProgressOptions(options);
  const selected = parseSelection(options);
  const context = contextOf(history);
  const storage = context.bindStorage();
  return {
    [Symbol.asyncIterator]: () =>
      writeLines(readTrailEnds(storage, selected, options), new Date(context.config.now())),
  };
}

async function* readTrailEnds(
  storage: BoundStorage,
  selected: Partial<Key>,
  progress: ProgressOptions,
): AsyncGenerator<TrailEnds> {
  const headers = new HeaderStorage(storage);
  for await (const starts of trailStarts("checkpoint", storage, selected, progress)) {
    const ends = await finishAll(starts.map(({ key }) => headers.newest(key)));
    for (const [index, { key, number }] of starts.entries()) {
      const newest = ends[index];
      const wasErased = !newest || newest.number < number;
      if (!wasErased) yield { ...key, oldest: number, newest: newest.number, cid: newest.cid };
    }
  }
}
