import type { History } from "@revtrail/entry";
import { getHeapStatistics } from "node:v8";
import { Failure } from "../failure.js";
import type { Input } from "../input/text.js";
import { withProgress } from "../output/progress.js";
import { importInput } from "./import-input.js";

/** V8's limit includes room for new objects, which lasting ones cannot use. */
const MAX_YOUNG_GENERATION_BYTES = 192 * 1024 * 1024;
/** The rest is for the command's own work, such as sorting all revisions. */
const HEAP_SHARE = 0.7;

/** Fills a history in memory. It stops before the heap is full, because that error cannot be caught. */
export async function loadExport(history: History, { source, text }: Input): Promise<void> {
  const limit = getHeapStatistics().heap_size_limit;
  const maxBytes = HEAP_SHARE * (limit - Math.min(limit / 2, MAX_YOUNG_GENERATION_BYTES));

  async function* whileItFits() {
    for await (const piece of text) {
      if (getHeapStatistics().used_heap_size > maxBytes) throw tooLarge(source);
      yield piece;
    }
  }
  await withProgress("Loading", (onProgress) =>
    importInput(history, { source, text: whileItFits() }, { onProgress }),
  );
}

function tooLarge(source: string): Failure {
  return new Failure(
    "badInput",
    `The export in ${source} is too large for --file, which holds all of it in Node's heap.`,
    "Store it with `revtrail import --url sqlite:history.db`, and then read it with that --url.",
  );
}
