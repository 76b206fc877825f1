import type { History } from "@revtrail/entry";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { concurrently } from "../concurrently.js";
import { checkAndDrop, openHistory } from "../contender.js";
import { storeEdit, trailsOf, type Edit } from "../data/edit.js";
import { editAt, metaAt } from "../data/generate.js";
import type { Database } from "../databases/database.js";
import { megabytes } from "../format.js";
import { replay } from "../replay.js";
import { SHAPE } from "./check.js";

const WRITERS = 256;
const STAGES = 10;
/** During these first stages, code is still being compiled and pools are still filling. */
const WARM_UP_STAGES = 2;
/** In bytes. For a million stores, that is about five bytes for each store. */
const ALLOWED_GROWTH = 4 * 2 ** 20;
/** revtrail remembers 16 MiB of recent revisions, and counts at least 1 KiB for each record. */
const MAX_REMEMBERED_RECORDS = 16 * 1024;
const FEW_RECORDS = 500;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

/** Stores the generated history, and returns the live heap's size after each stage. */
export function storeHistory(history: History, size: number): Promise<number[]> {
  return storeInStages(history, size, (index) => ({
    ...editAt(index, SHAPE),
    meta: metaAt(index, size),
  }));
}

/** With few records, remembered revisions are only ever replaced, and never dropped to make room. */
export async function checkFlatOnFewRecords(database: Database, size: number): Promise<string> {
  const history = await openHistory(database, "few");
  const heapSizes = await storeInStages(history, size, (index) => ({
    ...editAt(index, SHAPE),
    type: "order",
    id: `few-${index % FEW_RECORDS}`,
  })).finally(() => history.close());
  await checkAndDrop(database, "few", size);
  return checkFlat(heapSizes);
}

/**
 * The memory for recent revisions is bounded, and shared by all histories. Filled in advance, it
 * does not count as growth, however short the warm-up is. It is filled through the same adapter and
 * with the same kind of record, so that it does not shrink later and hide a leak.
 */
export async function fillRecentRevisions(database: Database): Promise<void> {
  const history = await openHistory(database, "filler");
  const edits = Array.from({ length: MAX_REMEMBERED_RECORDS }, (_, index) => ({
    ...editAt(index, SHAPE),
    id: `filler-${index}`,
  }));
  await replay(trailsOf(edits), WRITERS, (edit) => storeEdit(history, edit));
  await history.close();
  await checkAndDrop(database, "filler", edits.length);
}

async function storeInStages(
  history: History,
  size: number,
  editOf: (index: number) => Edit,
): Promise<number[]> {
  const heapSizes: number[] = [];
  let next = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    const writer = async () => {
      while (next < (size * stage) / STAGES) await storeEdit(history, editOf(next++));
    };
    await concurrently(WRITERS, writer);
    collectGarbage();
    heapSizes.push(process.memoryUsage().heapUsed);
    console.error(`  ${next} stored, heap ${megabytes(heapSizes.at(-1)!)}`);
  }
  return heapSizes;
}

export function checkFlat(heapSizes: number[]): string {
  const growth = heapSizes.at(-1)! - heapSizes[WARM_UP_STAGES - 1]!;
  const summary = `the heap grew by ${megabytes(growth)} after the warm-up (${heapSizes.map(megabytes).join(", ")})`;
  if (growth > ALLOWED_GROWTH) throw new Error(summary);
  return summary;
}
