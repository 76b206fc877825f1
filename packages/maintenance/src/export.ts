import type { History } from "@revtrail/core";
import { checkOptions, parseStored, sessionOf } from "@revtrail/core/internal";
import { toLine } from "./line.js";
import { parseSelection, revisionsOf, type Selection } from "./selection.js";

/** Each revision as one line of JSON, oldest first, without a line break. */
export function exportHistory<Types>(
  history: History<Types, unknown>,
  selection: Selection = {},
): AsyncIterable<string> {
  checkOptions(selection, ["type", "id"], "exportHistory");
  const selected = parseSelection(selection);
  const connection = sessionOf(history).connect();
  return {
    async *[Symbol.asyncIterator]() {
      for await (const stored of revisionsOf("exportHistory", connection, selected)) {
        parseStored(stored, "data"); // better to learn of damage now than at the restore
        yield toLine(stored);
      }
    },
  };
}
