import { concurrently } from "./concurrently.js";
import type { Edit } from "./data/edit.js";

interface Timing {
  /** In milliseconds. */
  elapsed: number;
  /** The average number of busy writers. Lower than requested if there were too few records. */
  busy: number;
}

/**
 * Writes all edits. Each writer takes a record from the queue, writes its next edit, waits for the
 * result, and puts the record at the end of the queue. So a record's edits stay in order, and two
 * writers never work on the same record at once.
 */
export async function replay(
  trails: Edit[][],
  writers: number,
  write: (edit: Edit) => Promise<unknown>,
): Promise<Timing> {
  const queue = trails.map((edits) => ({ edits, done: 0 }));
  let next = 0;
  let totalBusyTime = 0;
  const start = performance.now();

  async function writer(): Promise<void> {
    while (next < queue.length) {
      const trail = queue[next++]!;
      await write(trail.edits[trail.done++]!);
      if (trail.done < trail.edits.length) queue.push(trail);
    }
    totalBusyTime += performance.now() - start;
  }

  await concurrently(writers, writer);
  const elapsed = performance.now() - start;
  return { elapsed, busy: totalBusyTime / elapsed };
}
