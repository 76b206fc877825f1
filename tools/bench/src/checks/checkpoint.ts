import type { Database } from "../databases/database.js";
import { SOURCE, type Check } from "./check.js";
import type { Task } from "./heap-child.js";
import { runInSmallHeap, withTemporaryFile } from "./heap.js";

/** "About one verify". */
const MAX_RATIO = 1.25;

/** Times a checkpoint and its check, between two plain verifies, each in a process with a small heap. */
export function checkCheckpoint(database: Database, size: number, check: Check): Promise<void> {
  return withTemporaryFile(async (file) => {
    async function timed(task: Task) {
      const start = performance.now();
      const summary = await runInSmallHeap(task, [database.url, SOURCE, file], size);
      return { summary, seconds: (performance.now() - start) / 1000 };
    }

    const before = await timed("verify");
    const results = {
      taking: await timed("checkpoint"),
      checking: await timed("verifyCheckpoint"),
    };
    const verifySeconds = (before.seconds + (await timed("verify")).seconds) / 2;
    for (const [name, { summary, seconds }] of Object.entries(results)) {
      await check(`checkpoint, ${name}`, async () => {
        const ratio = seconds / verifySeconds;
        const text = `${ratio.toFixed(2)}× a plain verify of ${verifySeconds.toFixed(1)} s; ${summary}`;
        if (ratio > MAX_RATIO) throw new Error(text);
        return text;
      });
    }
  });
}
