import type { History, ProgressOptions } from "@revtrail/core";
import {
  checkOptions,
  checkProgressOptions,
  contextOf,
  parseStored,
  PROGRESS_OPTIONS,
  withProgress,
} from "@revtrail/core/internal";
import { toLine } from "./line.js";
import {
  parseSelection,
  selectedRevisions,
  SELECTION_OPTIONS,
  type Selection,
} from "./selection.js";

/** The options of `exportHistory`. Its progress counts lines. */
export interface ExportOptions extends Selection, ProgressOptions {}

/**
 * Yields each revision as one line of JSON, oldest first, without a line break. `importHistory`
 * reads such lines into any storage.
 *
 * @example
 * ```ts
 * import { createHistory, exportHistory, importHistory } from "revtrail";
 *
 * const source = createHistory({ storage: "memory:" });
 * await source.store({ id: 1, title: "Hello" }, { type: "Post" });
 *
 * const target = createHistory({ storage: "memory:" });
 * console.log(await importHistory(target, exportHistory(source))); // → { imported: 1, skipped: 0 }
 * ```
 */
export function exportHistory<Types>(
  history: History<Types, unknown>,
  options: ExportOptions = {},
): AsyncIterable<string> {
  checkOptions(options, [...SELECTION_OPTIONS, ...PROGRESS_OPTIONS], "exportHistory");
  checkProgressOptions(options);
  const selected = parseSelection(options);
  const storage = contextOf(history).bindStorage();
  return {
    async *[Symbol.asyncIterator]() {
      const revisions = selectedRevisions("exportHistory", storage, selected);
      for await (const stored of withProgress(revisions, options)) {
        parseStored(stored, "data"); // throws on damage, which is better found now than at a restore
        yield toLine(stored);
      }
    },
  };
}
