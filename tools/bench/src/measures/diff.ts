import { createHistory } from "@revtrail/entry";
import { isDeepStrictEqual } from "node:util";
import { shuffled } from "../data/random.js";
import { whole } from "../format.js";
import { profiled } from "../profile.js";
import { rotated } from "../race.js";
import { growthRow, profileFile, type Measure } from "./measure.js";

const LARGE = 100_000;

/** The large array has ten times the elements, so a ratio of 10 is linear and 100 is quadratic. */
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

  const measure = `\`diff\` of a shuffled array: time at ${whole(large.size)} elements divided by time at ${whole(small.size)}`;
  return [growthRow(measure, large.elapsed, small.elapsed)];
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
  if (!isDeepStrictEqual(revision.data, after)) throw new Error("The patched array is wrong.");
  return { size, trail, elapsed: [] as number[] };
}
