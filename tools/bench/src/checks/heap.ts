import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { checkAndDrop } from "../contender.js";
import type { Database } from "../databases/database.js";
import { expectCount } from "../expect-count.js";
import { megabytes, whole } from "../format.js";
import { SOURCE, type Check } from "./check.js";
import type { Outcome, Task } from "./heap-child.js";

const HEAP_MB = 256;
const CHILD = fileURLToPath(new URL("heap-child.js", import.meta.url));
const COPY = "copy";

/** Runs a task of heap-child.ts, which must count `size` revisions. Returns a summary. */
export async function runInSmallHeap(
  task: Task,
  taskArgs: string[],
  size: number,
): Promise<string> {
  const args = [`--max-old-space-size=${HEAP_MB}`, CHILD, task, ...taskArgs];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  const { count, peak } = JSON.parse(stdout) as Outcome;
  expectCount("Revisions", count, size);
  return `${whole(count)} revisions, peak heap ${megabytes(peak)} under a limit of ${HEAP_MB}`;
}

/** Runs each call that streams the whole history in a process with a small heap. */
export async function checkHeap(database: Database, size: number, check: Check): Promise<void> {
  async function run(task: Task, namespace: string, file: string): Promise<string> {
    const summary = await runInSmallHeap(task, [database.url, namespace, file], size);
    if (namespace === COPY) await checkAndDrop(database, COPY, size);
    return summary;
  }

  await withTemporaryFile(async (file) => {
    for (const task of ["export", "import", "verify", "findEach"] as const) {
      await check(`heap, ${task}`, () => run(task, task === "import" ? COPY : SOURCE, file));
    }
  });
}

export async function withTemporaryFile(work: (file: string) => Promise<void>): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "revtrail-scale-"));
  await work(join(folder, "lines.jsonl")).finally(() => rm(folder, { recursive: true }));
}
