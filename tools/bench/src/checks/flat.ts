import type { History } from "@revtrail/entry";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { concurrently } from "../concurrently.js";
import { storeEdit } from "../data/edit.js";
import { editAt } from "../data/generate.js";
import { megabytes } from "../format.js";
import { SHAPE } from "./check.js";

const WRITERS = 256;
const STAGES = 10;
/** During these first stages, code is still being compiled and pools are still filling. */
const WARM_UP_STAGES = 2;
/** In bytes. For a million stores, that is about five bytes for each store. */
const ALLOWED_GROWTH = 4 * 2 ** 20;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

/** Stores the generated history in stages, and returns the live heap's size after each. */
export async function storeInStages(history: History, size: number): Promise<number[]> {
  const heapSizes: number[] = [];
  let next = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    const writer = async () => {
      while (next < (size * stage) / STAGES) await storeEdit(history, editAt(next++, SHAPE));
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
