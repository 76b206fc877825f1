import type { Savers } from "../capture/start.js";
import type { Contender } from "../contender.js";
import { sample, trailsOf, type Edit } from "../data/edit.js";
import { withDatabase, type Database, type Open } from "../databases/database.js";
import { times, whole } from "../format.js";
import { race } from "../race.js";
import {
  describeLoad,
  profileFile,
  rateCells,
  SINGLE_WRITER_EDITS,
  type Measure,
} from "./measure.js";

const HOT_ROW_EDITS = 20_000;
const HOT_ROW_SAMPLES = 20;

/** Compares the rate of saves that keep a history with that of plain saves. */
export function captureRate<Opened extends Database>(
  open: Open<Opened>,
  saversOf: (database: Opened) => Savers,
  writers: number,
): Measure {
  return (settings) =>
    withDatabase(open, { durable: true }, async (database) => {
      settings.addSoftware(database.description);
      const savers = saversOf(database);
      const titles: Record<string, string> = {
        revtrail: "capture, until all is recorded",
        alone: "capture, with the worker off",
      };
      const contenders: Record<string, Contender> = {
        plain: savers.plain,
        async revtrail(table) {
          const turn = await savers.captured(table, { worker: true });
          return { ...turn, catchUp: () => turn.capture.flush() };
        },
        alone: (table) => savers.captured(table, { worker: false }),
      };
      for (const [index, [title, contender]] of Object.entries(savers.others).entries()) {
        titles[`other${index}`] = title;
        contenders[`other${index}`] = contender;
      }

      const all = settings.data[0].edits;
      const edits = writers === 1 ? sample(all, 3 * SINGLE_WRITER_EDITS) : all;
      const { rounds } = settings;
      const result = await race(contenders, {
        database,
        edits,
        writers,
        rounds,
        profile: profileFile(settings),
      });
      const load = describeLoad(edits.length, writers, result.busy);
      return Object.entries(titles).map(([name, title]) => ({
        measure: `${database.name} saves with ${title}, divided by plain saves, ${writers === 1 ? "one writer" : `${writers} writers`}`,
        ...rateCells(result.times[name]!, result.times.plain!, load),
      }));
    });
}

/** One connection updates one row without pause. A queue that grew would be twice as long at the end. */
export function hotRow<Opened extends Database>(
  open: Open<Opened>,
  saversOf: (database: Opened) => Savers,
): Measure {
  return (settings) =>
    withDatabase(open, { durable: true }, async (database) => {
      settings.addSoftware(database.description);
      const [trail] = trailsOf(settings.data[0].edits);
      const edits = Array.from(
        { length: Math.min(HOT_ROW_EDITS, settings.limit) },
        (_, count): Edit => {
          const edit = trail![count % trail!.length]!;
          return { ...edit, data: { ...edit.data, count } };
        },
      );
      const turn = await saversOf(database).captured("hot", { worker: true });

      const samples: Promise<number>[] = [];
      const start = performance.now();
      for (const [index, edit] of edits.entries()) {
        await turn.write(edit);
        if ((index + 1) % Math.ceil(edits.length / HOT_ROW_SAMPLES) > 0) continue;
        samples.push(turn.capture.status().then(({ waiting }) => waiting));
      }
      const rate = edits.length / ((performance.now() - start) / 1000);
      const lengths = await Promise.all(samples);
      await turn.finish(edits);

      const early = Math.max(1, ...lengths.slice(0, lengths.length / 2));
      const late = Math.max(...lengths.slice(lengths.length / 2));
      return [
        {
          measure: `${database.name} queue of one busy row: longest in the second half, divided by the first`,
          ratio: times(late / early),
          absolute: `${whole(late)} against ${whole(early)} changes; ${whole(edits.length)} edits at ${whole(rate)}/s`,
        },
      ];
    });
}
