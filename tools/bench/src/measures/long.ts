import type { History, StoredRevision } from "@revtrail/entry";
import { checkAndDrop, openHistory } from "../contender.js";
import { LONG_KEY, longRecord, longTrail } from "../data/long-trail.js";
import { random } from "../data/random.js";
import { withDatabase, type Database, type Open } from "../databases/database.js";
import { expectCount } from "../expect-count.js";
import { whole } from "../format.js";
import { rotated } from "../race.js";
import { median } from "../statistics.js";
import { growthRow, type Measure, type Row } from "./measure.js";

const LONG = 100_000;
const SHORT = 100;
const PAGE = 20;

interface Subject {
  history: History;
  length: number;
}

interface Operation {
  name: string;
  calls: number;
  /** `position` is a random number from 0 up to 1, which picks the revision to read. */
  prepare(
    subject: Subject,
    position: number,
  ): {
    /** The call to time. */
    call: () => Promise<{ number: number } | undefined>;
    /** The number of the revision that it must return. */
    expected: number;
  };
}

const trailOf = (history: History) => history.of(LONG_KEY.type, LONG_KEY.id);

const OPERATIONS: Operation[] = [
  {
    name: "`newest`",
    calls: 200,
    prepare: ({ history, length }) => ({ call: () => trailOf(history).newest(), expected: length }),
  },
  {
    name: "`get`",
    calls: 200,
    prepare({ history, length }, position) {
      const number = 1 + Math.floor(position * length);
      return { call: () => trailOf(history).get(number), expected: number };
    },
  },
  {
    name: `page of ${PAGE}`,
    calls: 100,
    prepare({ history, length }, position) {
      const last = 1 + Math.floor(position * (length - PAGE + 1));
      const page = () => trailOf(history).list({ before: last + PAGE, limit: PAGE });
      return { call: async () => (await page())[PAGE - 1], expected: last };
    },
  },
  // This runs last and with the fewest calls, because each call makes the short trail longer.
  {
    name: "`store`",
    calls: 50,
    prepare(subject) {
      const record = longRecord(++subject.length);
      const call = async () => (await subject.history.store(record, LONG_KEY)).revision;
      return { call, expected: subject.length };
    },
  },
];

/** Compares a long trail with a short one. Durability is off: disk waits would hide the result. */
export function longTrails(databases: Open[]): Measure {
  return async (settings) => {
    const revisions = await longTrail(Math.max(Math.min(LONG, settings.limit), SHORT));
    const rows: Row[] = [];
    for (const open of databases) {
      await withDatabase(open, { durable: false }, async (database) => {
        settings.addSoftware(database.description);
        rows.push(...(await compare(database, revisions, settings.rounds)));
      });
    }
    return rows;
  };
}

async function compare(database: Database, revisions: StoredRevision[], rounds: number) {
  async function loadTrail(namespace: string, length: number): Promise<Subject> {
    const history = await openHistory(database, namespace);
    await database.load(namespace, revisions.slice(0, length));
    return { history, length };
  }

  const results = OPERATIONS.map((operation) => ({
    operation,
    long: [] as number[],
    short: [] as number[],
  }));
  const long = await loadTrail("long", revisions.length);
  await database.checkpoint();

  // Round 0 is the warm-up.
  for (let round = 0; round <= rounds; round++) {
    const short = await loadTrail(`short_${round}`, SHORT);
    for (const result of results) {
      const [longTime, shortTime] = await interleave(result.operation, [long, short], round);
      if (round === 0) continue;
      result.long.push(longTime!);
      result.short.push(shortTime!);
    }
    await checkAndDrop(database, `short_${round}`, short.length);
  }
  await checkAndDrop(database, "long", long.length);

  return results.map(({ operation, long, short }) => {
    const measure = `${database.name} ${operation.name}: time at ${whole(revisions.length)} revisions divided by time at ${SHORT}`;
    return growthRow(measure, long, short);
  });
}

/** Alternates between the subjects on each call, and returns each subject's median time. */
async function interleave(operation: Operation, subjects: Subject[], round: number) {
  const timed = subjects.map((subject) => ({ subject, elapsed: [] as number[] }));
  for (let index = 0; index < operation.calls; index++) {
    for (const { subject, elapsed } of rotated(timed, index)) {
      const { call, expected } = operation.prepare(subject, random(round, operation.calls, index));
      const start = performance.now();
      const revision = await call();
      elapsed.push(performance.now() - start);
      expectCount(`The number from ${operation.name}`, revision?.number, expected);
    }
  }
  return timed.map(({ elapsed }) => median(elapsed));
}
