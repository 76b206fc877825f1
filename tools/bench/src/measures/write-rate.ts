import { baselineOn, revtrailOn } from "../contender.js";
import { sample } from "../data/edit.js";
import { withDatabase, type Open } from "../databases/database.js";
import { race } from "../race.js";
import {
  describeLoad,
  profileFile,
  rateCells,
  SINGLE_WRITER_EDITS,
  type Measure,
} from "./measure.js";

/** Compares revtrail's write rate with the baseline's. `variant` labels other settings than the usual. */
export function writeRate(
  open: Open,
  writers: number,
  { durable = true, variant }: { durable?: boolean; variant?: string } = {},
): Measure {
  return (settings) =>
    withDatabase(open, { durable }, async (database) => {
      settings.addSoftware(database.description);
      const all = settings.data[0].edits;
      const edits = writers === 1 ? sample(all, SINGLE_WRITER_EDITS) : all;
      const profile = profileFile(settings, variant?.replaceAll(" ", "-"));
      const result = await race(
        { baseline: baselineOn(database), revtrail: revtrailOn(database) },
        { database, edits, writers, rounds: settings.rounds, profile },
      );

      const { baseline, revtrail } = result.times;
      const name = variant ? `${database.name} (${variant})` : database.name;
      const load = describeLoad(edits.length, writers, result.busy);
      return [
        {
          measure: `${name} write rate divided by the baseline's, ${writers === 1 ? "one writer" : `${writers} writers`}`,
          ...rateCells(revtrail, baseline, load),
        },
      ];
    });
}
