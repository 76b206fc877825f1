import type { History, StoredRevision } from "@revtrail/entry";
import { checkAndDrop, openHistory } from "../contender.js";
import { LONG_KEY, longRecord, longTrail } from "../data/long-trail.js";
import { random } from "../data/random.js";
import { withDatabase, type Database, type Open } from "../databases/database.js";
import { expectCount } from "../expect-count.js";
import { milliseconds, range, times, whole } from "../format.js";
import { rotated } from "../race.js";
import { median, ratiosOf } from "../statistics.js";
import type { Measure, Row } from "./measure.js";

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
  /** Gives the call to time, and the revision number that it must come back with. */
  prepare(subject: Subject, dice: number): [() => Promise<{ number: number } | undefined>, number];
}

const trailOf = (history: History) => history.of(LONG_KEY.type, LONG_KEY.id);

const OPERATIONS: Operation[] = [
  {
    name: "`newest`",
    calls: 200,
    prepare: ({ history, length }) => [() => trailOf(history).newest(), length],
  },
  {
    name: "`get`",
    calls: 200,
    prepare({ history, length }, dice) {
      const number = 1 + Math.floor(dice * length);
      return [() => trailOf(history).get(number), number];
    },
  },
  {
    name: `page of ${PAGE}`,
    calls: 100,
    prepare({ history, length }, dice) {
      const last = 1 + Math.floor(dice * (length - PAGE + 1));
      const page = () => trailOf(history).list({ before: last + PAGE, limit: PAGE });
      return [async () => (await page())[PAGE - 1], last];
    },
  },
  // Last and fewest, because each one makes the short trail longer.
  {
    name: "`store`",
    calls: 50,
    prepare(subject) {
      const record = longRecord(++subject.length);
      return [async () => (await subject.history.store(record, LONG_KEY)).revision, subject.length];
    },
  },
];

/** Servers that do not wait for the disk, since that wait would hide any difference. */
export function longTrails(databases: Open[]): Measure {
  return async (settings) => {
    const revisions = await longTrail(Math.max(Math.min(LONG, settings.limit), SHORT));
    const rows: Row[] = [];
    for (const open of databases) {
      await withDatabase(open, { durable: false }, async (database) => {
        settings.mention(database.description);
        rows.push(...(await compare(database, revisions, settings.rounds)));
      });
    }
    return rows;
  };
}

async function compare(database: Database, revisions: StoredRevision[], rounds: number) {
  async function fill(namespace: string, length: number): Promise<Subject> {
    const history = await openHistory(database, namespace);
    await database.load(namespace, revisions.slice(0, length));
    return { history, length };
  }

  const results = OPERATIONS.map((operation) => ({
    operation,
    long: [] as number[],
    short: [] as number[],
  }));
  const long = await fill("long", revisions.length);
  await database.checkpoint();

  // Round 0 is the warm-up.
  for (let round = 0; round <= rounds; round++) {
    const short = await fill(`short_${round}`, SHORT);
    for (const result of results) {
      const [longTime, shortTime] = await interleave(result.operation, [long, short], round);
      if (round === 0) continue;
      result.long.push(longTime!);
      result.short.push(shortTime!);
    }
    await checkAndDrop(database, `short_${round}`, short.length);
  }
  await checkAndDrop(database, "long", long.length);

  return results.map(({ operation, long, short }): Row => {
    const ratio = ratiosOf(long, short);
    return {
      measure: `${database.name} ${operation.name}: time at ${whole(revisions.length)} revisions over time at ${SHORT}`,
      ratio: times(ratio.median),
      spread: range(ratio, times),
      absolute: `${milliseconds(median(long))} against ${milliseconds(median(short))}`,
    };
  });
}

/** Takes turns call by call, and gives each subject's median time. */
async function interleave(operation: Operation, subjects: Subject[], round: number) {
  const timed = subjects.map((subject) => ({ subject, elapsed: [] as number[] }));
  for (let index = 0; index < operation.calls; index++) {
    for (const { subject, elapsed } of rotated(timed, index)) {
      const [call, number] = operation.prepare(subject, random(round, operation.calls, index));
      const start = performance.now();
      const revision = await call();
      elapsed.push(performance.now() - start);
      expectCount(`The number from ${operation.name}`, revision?.number, number);
    }
  }
  return timed.map(({ elapsed }) => median(elapsed));
}
