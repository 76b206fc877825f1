import type { Edit } from "./data/edit.js";

export interface Timing {
  /** In milliseconds. */
  elapsed: number;
  /** How many writers were at work, on average. Fewer than asked for if records ran short. */
  busy: number;
}

/**
 * Closed loops: each writer takes the record that has waited longest, writes its next edit, and puts
 * it back in line. So a record's edits stay in order, and no two writers ever hold the same record.
 */
export async function replay(
  trails: Edit[][],
  writers: number,
  write: (edit: Edit) => Promise<unknown>,
): Promise<Timing> {
  const line = trails.map((edits) => ({ edits, done: 0 }));
  let next = 0;
  let worked = 0;
  const start = performance.now();

  async function writer(): Promise<void> {
    while (next < line.length) {
      const trail = line[next++]!;
      await write(trail.edits[trail.done++]!);
      if (trail.done < trail.edits.length) line.push(trail);
    }
    worked += performance.now() - start;
  }

  await Promise.all(Array.from({ length: writers }, writer));
  const elapsed = performance.now() - start;
  return { elapsed, busy: worked / elapsed };
}
