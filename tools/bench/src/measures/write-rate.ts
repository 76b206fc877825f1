import { baselineOn, revtrailOn } from "../contender.js";
import { sample } from "../data/edit.js";
import { withDatabase, type Open } from "../databases/database.js";
import { range, times, whole } from "../format.js";
import { race } from "../race.js";
import { median, ratiosOf } from "../statistics.js";
import { describeLoad, profileFile, type Measure } from "./measure.js";

const LONE_WRITER_EDITS = 1000;

/** revtrail's write rate over the baseline's. `variant` tells apart two rows of one database. */
export function writeRate(open: Open, writers: number, durable = true, variant?: string): Measure {
  return (settings) =>
    withDatabase(open, { durable }, async (database) => {
      settings.mention(database.description);
      const all = settings.data[0].edits;
      const edits = writers === 1 ? sample(all, LONE_WRITER_EDITS) : all;
      const profile = profileFile(settings, variant?.replaceAll(" ", "-"));
      const result = await race(
        { baseline: baselineOn(database), revtrail: revtrailOn(database) },
        { database, edits, writers, rounds: settings.rounds, profile },
      );

      const { baseline, revtrail } = result.times;
      const ratio = ratiosOf(baseline, revtrail);
      const rate = (perEdit: number[]) => `${whole(1000 / median(perEdit))}/s`;
      const name = variant ? `${database.name} (${variant})` : database.name;
      const load = describeLoad(edits.length, writers, result.busy);
      return [
        {
          measure: `${name} write rate over the baseline's, ${writers === 1 ? "one writer" : `${writers} writers`}`,
          ratio: times(ratio.median),
          spread: range(ratio, times),
          absolute: `${rate(revtrail)} against ${rate(baseline)}; ${load}`,
        },
      ];
    });
}
