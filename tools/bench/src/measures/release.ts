import { loadRelease } from "@revtrail/test-servers";
import { checkAndDrop } from "../contender.js";
import { withDatabase, type Database, type Open } from "../databases/database.js";
import { whole } from "../format.js";
import { PROCESSES, workloadsOf, type Step, type Workload } from "../processes/workloads.js";
import { startWriterProcess, type WriterProcess } from "../processes/writer.js";
import { rotated } from "../race.js";
import { MANY_WRITERS, rateCells, type Measure, type Row } from "./measure.js";

/** This release reads the parent before every write. */
const RELEASE = "14f5827a256d569834f788ee28a8591afa69044b";

type Contenders = Record<"today" | "release", WriterProcess[]>;

/**
 * Compares today's write rate with the release's, where remembering a parent cannot help. Each
 * contender runs in processes of its own, which connect by URL.
 */
export function againstRelease(open: Open, { durable = true } = {}): Measure {
  return async (settings) => {
    const workloads = workloadsOf(settings.data[0].edits);
    await loadRelease(RELEASE); // Builds it once, before several processes need it.
    settings.addSoftware(`revtrail ${RELEASE.slice(0, 7)} as the release`);

    return withDatabase(open, { durable }, async (database) => {
      settings.addSoftware(database.description);
      const contenders: Contenders = { today: [], release: [] };
      try {
        for (let count = 0; count < PROCESSES; count++) {
          contenders.today.push(await startWriterProcess());
          contenders.release.push(await startWriterProcess(RELEASE));
        }
        const rows: Row[] = [];
        for (const workload of workloads) {
          rows.push(await compare(contenders, database, workload, settings.rounds));
        }
        return rows;
      } finally {
        for (const writer of Object.values(contenders).flat()) writer.stop();
      }
    });
  };
}

async function compare(
  contenders: Contenders,
  database: Database,
  workload: Workload,
  rounds: number,
): Promise<Row> {
  const times = { today: [] as number[], release: [] as number[] };
  const edits = countEdits(workload.timed);
  // Round 0 is the warm-up.
  for (let round = 0; round <= rounds; round++) {
    for (const name of rotated(["today", "release"] as const, round)) {
      const elapsed = await run(contenders[name], database, `${name}_${round}`, workload);
      if (round > 0) times[name].push(elapsed / edits);
    }
  }
  return {
    measure: `${database.name} write rate divided by the release's, ${MANY_WRITERS} writers, ${workload.title}`,
    ...rateCells(times.today, times.release, `${whole(edits)} edits`),
  };
}

/** Returns the milliseconds that the timed steps took. */
async function run(
  processes: WriterProcess[],
  database: Database,
  namespace: string,
  { untimed, timed }: Workload,
): Promise<number> {
  const allSteps = [...untimed, ...timed];
  async function write(steps: Step[]) {
    for (const step of steps) {
      const writers = Math.round(MANY_WRITERS / step.filter((edits) => edits.length > 0).length);
      await Promise.all(processes.map((each) => each.ask({ action: "write next step", writers })));
    }
  }

  for (const [index, each] of processes.entries()) {
    const steps = allSteps.map((step) => step[index] ?? []);
    await each.ask({ action: "open", url: database.url, namespace, steps });
  }
  await write(untimed);
  await database.checkpoint();
  const start = performance.now();
  await write(timed);
  const elapsed = performance.now() - start;

  await Promise.all(processes.map((each) => each.ask({ action: "close" })));
  await checkAndDrop(database, namespace, countEdits(allSteps));
  return elapsed;
}

function countEdits(steps: Step[]): number {
  return steps.flat(2).length;
}
