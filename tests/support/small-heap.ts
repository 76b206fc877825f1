import { fileURLToPath } from "node:url";
import { node } from "./run.js";

export const SMALL_HEAP = "--max-old-space-size=256";

const program = fileURLToPath(new URL("../programs/long-calls.js", import.meta.url));

/** Makes a call in a process with a heap of 256 MB. `history` holds the options of `createHistory`. */
export async function callInSmallHeap(history, call, options = {}) {
  const request = JSON.stringify({ history, call, options });
  return JSON.parse(await node([SMALL_HEAP, program, request], { timeout: 280_000 }));
}
