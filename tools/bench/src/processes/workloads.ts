import { trailsOf, type Edit } from "../data/edit.js";

/** The edits of each process. The processes work at once, and the next step waits for them all. */
export type Step = Edit[][];

/** Writes for which revtrail cannot use a parent that it remembers. */
export interface Workload {
  title: string;
  /** Creates the records that the timed steps need. */
  untimed: Step[];
  timed: Step[];
}

export const PROCESSES = 4;
const MAX_RECORDS = 6000;

export function workloadsOf(edits: Edit[]): Workload[] {
  const trails = trailsOf(edits);
  const pairs = pairsOf(trails);
  if (pairs.length === 0) throw new Error("No record in the data has more than one edit.");
  const creates = pairs.map(([create]) => create);
  const updates = pairs.map(([, update]) => update);
  const turns = turnsOf(trails);

  return [
    { title: "new records", untimed: [], timed: [[creates]] },
    { title: "records that another process wrote", untimed: [[[], creates]], timed: [[updates]] },
    {
      title: `${PROCESSES} processes take turns on each record`,
      untimed: turns.slice(0, 1),
      timed: turns.slice(1),
    },
  ];
}

/** Real data has few records. So this makes a record of its own from two consecutive edits. */
function pairsOf(trails: Edit[][]): [Edit, Edit][] {
  const pairs = trails.flatMap((trail) =>
    trail.slice(1).map((update, index): [Edit, Edit] => {
      const id = `${update.id}/${index}`;
      return [
        { ...trail[index]!, id },
        { ...update, id },
      ];
    }),
  );
  const spacing = Math.ceil(pairs.length / MAX_RECORDS);
  return pairs.filter((_, index) => index % spacing === 0);
}

/** Each step has the next edit of every record. After it, each record moves on to the next process. */
function turnsOf(trails: Edit[][]): Step[] {
  const steps: Step[] = [];
  for (const [record, trail] of trails.entries()) {
    for (const [turn, edit] of trail.entries()) {
      const step = (steps[turn] ??= Array.from({ length: PROCESSES }, () => []));
      step[(record + turn) % PROCESSES]!.push(edit);
    }
  }
  return steps;
}
