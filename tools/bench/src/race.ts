import type { Contender } from "./contender.js";
import { trailsOf, type Edit } from "./data/edit.js";
import type { Database } from "./databases/database.js";
import { profiled } from "./profile.js";
import { replay } from "./replay.js";

interface Race {
  database: Database;
  edits: Edit[];
  writers: number;
  rounds: number;
  /** Where to write the CPU profile of revtrail's last round. */
  profile?: string;
}

const WARM_UP_EDITS = 2000;

/** Varies the order from round to round, so that no item always runs first. */
export function rotated<Item>(items: Item[], by: number): Item[] {
  return items.map((_, index) => items[(index + by) % items.length]!);
}

/**
 * Runs the contenders in turn, after a warm-up. Returns each one's milliseconds per edit in each
 * round, and the lowest average number of busy writers in any run.
 */
export async function race<Name extends string>(
  contenders: Record<Name, Contender>,
  { database, edits, writers, rounds, profile }: Race,
): Promise<{ times: Record<Name, number[]>; busy: number }> {
  const names = Object.keys(contenders) as Name[];
  const times = {} as Record<Name, number[]>;
  let busy = writers;

  async function run(name: Name, round: number, edits: Edit[], file?: string) {
    const turn = await contenders[name](`${name}_${round}`);
    const trails = trailsOf(edits);
    await database.checkpoint();
    const timing = await profiled(file, async () => {
      const start = performance.now();
      const { busy } = await replay(trails, writers, turn.write);
      await turn.catchUp?.();
      return { busy, elapsed: performance.now() - start };
    });
    await turn.finish(edits);
    return timing;
  }

  for (const name of names) await run(name, 0, edits.slice(0, WARM_UP_EDITS));
  for (let round = 1; round <= rounds; round++) {
    for (const name of rotated(names, round)) {
      const file = name === "revtrail" && round === rounds ? profile : undefined;
      const timing = await run(name, round, edits, file);
      (times[name] ??= []).push(timing.elapsed / edits.length);
      busy = Math.min(busy, timing.busy);
    }
  }
  return { times, busy };
}
