// The child process of heap.ts. It runs one task and prints the outcome as JSON.
import { captureMongodb, capturePostgres } from "@revtrail/capture";
import {
  checkpoint,
  createHistory,
  exportHistory,
  findEach,
  importHistory,
  verify,
  type VerifyOptions,
} from "@revtrail/entry";
import { createReadStream, createWriteStream } from "node:fs";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream/promises";
import { getHeapStatistics } from "node:v8";

export type Task = keyof typeof TASKS;

export interface Outcome {
  count: number;
  /** The largest heap that was sampled, garbage included, in bytes. */
  peak: number;
}

const [task, storage, namespace, file] = process.argv.slice(2) as [Task, string, string, string];
const history = createHistory({ storage, namespace });

async function writeLines(lines: AsyncIterable<string>): Promise<number> {
  let count = 0;
  async function* text() {
    for await (const line of lines) {
      count++;
      yield `${line}\n`;
    }
  }
  await pipeline(text, createWriteStream(file));
  return count;
}

function readLines() {
  return createInterface({ input: createReadStream(file), crlfDelay: Infinity });
}

async function countVerified(options: VerifyOptions): Promise<number> {
  const { ok, checked, problems } = await verify(history, options);
  if (!ok) throw new Error(`verify found ${JSON.stringify(problems.slice(0, 3))}`);
  return checked;
}

const TASKS = {
  export: () => writeLines(exportHistory(history)),

  /** Counts the revisions that it has covered. */
  async checkpoint() {
    let count = 0;
    await writeLines(checkpoint(history, { onProgress: ({ done }) => (count = done) }));
    return count;
  },

  import: async () => (await importHistory(history, readLines())).imported,
  verify: () => countVerified({}),
  verifyCheckpoint: () => countVerified({ checkpoint: readLines() }),

  async findEach() {
    let count = 0;
    for await (const { data } of findEach(history)) if (data.id) count++;
    return count;
  },

  /** Records what is waiting for the table that `file` names, and counts by the progress. */
  async capture() {
    const [tables, options] = [{ [file]: "Row" }, { url: storage, namespace, worker: false }];
    const capture = storage.startsWith("mongodb")
      ? await captureMongodb(history, { ...options, collections: tables })
      : await capturePostgres(history, { ...options, tables });
    let count = 0;
    await capture.flush({ onProgress: ({ done }) => (count = done) });
    await capture.close();
    return count;
  },
};

let peak = 0;
function sampleHeap() {
  peak = Math.max(peak, getHeapStatistics().used_heap_size);
}
setInterval(sampleHeap, 10).unref();

const count = await TASKS[task]();
sampleHeap();
const outcome: Outcome = { count, peak };
await history.close();
console.log(JSON.stringify(outcome));
