import { createHistory } from "@revtrail/entry";
import { isDeepStrictEqual } from "node:util";
import { shuffled } from "../data/random.js";
import { milliseconds, range, times, whole } from "../format.js";
import { profiled } from "../profile.js";
import { rotated } from "../race.js";
import { median, ratiosOf } from "../statistics.js";
import { profileFile, type Measure } from "./measure.js";

const LARGE = 100_000;

/** Ten times the elements: 10× is linear, and 100× is quadratic. */
export const diff: Measure = async (settings) => {
  const size = Math.min(LARGE, settings.limit);
  const large = await shuffledTrail(size);
  const small = await shuffledTrail(Math.ceil(size / 10));

  for (let round = 1; round <= settings.rounds; round++) {
    for (const subject of rotated([large, small], round)) {
      const file =
        subject === large && round === settings.rounds ? profileFile(settings) : undefined;
      await profiled(file, async () => {
        const start = performance.now();
        await subject.trail.diff(1, 2);
        subject.elapsed.push(performance.now() - start);
      });
    }
  }

  const ratio = ratiosOf(large.elapsed, small.elapsed);
  return [
    {
      measure: `\`diff\` of a shuffled array: time at ${whole(large.size)} elements over time at ${whole(small.size)}`,
      ratio: times(ratio.median),
      spread: range(ratio, times),
      absolute: `${milliseconds(median(large.elapsed))} against ${milliseconds(median(small.elapsed))}`,
    },
  ];
};

/** Also warms up, by checking that the diff leads from the first revision to the second. */
async function shuffledTrail(size: number) {
  const history = createHistory({ storage: "memory:" });
  const before = { items: Array.from({ length: size }, (_, index) => index) };
  const after = { items: shuffled(before.items, 1) };
  for (const record of [before, after])
    await history.store(record, { type: "list", id: 1, force: true });

  const trail = history.of("list", 1);
  await trail.revert(1);
  const { revision } = await trail.patch(await trail.diff(1, 2));
  if (!isDeepStrictEqual(revision.data, after)) throw new Error("The diff gives another array.");
  return { size, trail, elapsed: [] as number[] };
}
