import type { History } from "@revtrail/entry";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { storeEdit } from "../data/edit.js";
import { editAt } from "../data/generate.js";
import { megabytes } from "../format.js";
import { SHAPE } from "./check.js";

const WRITERS = 256;
const STAGES = 10;
/** Code is still being compiled, and pools filled, during these. */
const WARM_UP_STAGES = 2;
/** Over a million stores, about five bytes for each. */
const ALLOWED_GROWTH = 4 * 2 ** 20;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

/** Stores the generated history in stages, and gives the live heap after each. */
export async function fill(history: History, size: number): Promise<number[]> {
  const heaps: number[] = [];
  let next = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    const writer = async () => {
      while (next < (size * stage) / STAGES) await storeEdit(history, editAt(next++, SHAPE));
    };
    await Promise.all(Array.from({ length: WRITERS }, writer));
    collectGarbage();
    heaps.push(process.memoryUsage().heapUsed);
    console.error(`  ${next} stored, heap ${megabytes(heaps.at(-1)!)}`);
  }
  return heaps;
}

export function checkFlat(heaps: number[]): string {
  const growth = heaps.at(-1)! - heaps[WARM_UP_STAGES - 1]!;
  const summary = `the heap grew by ${megabytes(growth)} after the warm-up (${heaps.map(megabytes).join(", ")})`;
  if (growth > ALLOWED_GROWTH) throw new Error(summary);
  return summary;
}
