export interface Spread {
  median: number;
  min: number;
  max: number;
}

export function spreadOf(values: number[]): Spread {
  if (values.length === 0) throw new RangeError("There is nothing to summarise.");
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2,
    min: sorted[0]!,
    max: sorted.at(-1)!,
  };
}

export function median(values: number[]): number {
  return spreadOf(values).median;
}

/** Takes one ratio for each round, so that a slow period of the machine affects both sides. */
export function ratiosOf(numerators: number[], denominators: number[]): Spread {
  return spreadOf(numerators.map((value, round) => value / denominators[round]!));
}

export type AddedTime = { ours: number; theirs: number; noise: number } & (
  | { verdict: "clear"; ratio: Spread }
  /** revtrail's added time is within the noise, so the ratio has only an upper bound. */
  | { verdict: "bounded"; ceiling: number }
  /** The peer's added time is within the noise, so there is nothing to divide by. */
  | { verdict: "unknown" }
);

/** Compares the time that two contenders add to a plain save. Noise is the plain times' range. */
export function addedTime(plain: number[], withOurs: number[], withTheirs: number[]): AddedTime {
  const added = (times: number[]) => times.map((time, round) => time - plain[round]!);
  const ours = spreadOf(added(withOurs));
  const theirs = spreadOf(added(withTheirs));
  const noise = Math.max(...plain) - Math.min(...plain);
  const exceedsNoise = ({ median, min }: Spread) => min > 0 && median > noise;

  const medians = { ours: ours.median, theirs: theirs.median, noise };
  if (!exceedsNoise(theirs)) return { ...medians, verdict: "unknown" };
  if (!exceedsNoise(ours))
    return { ...medians, verdict: "bounded", ceiling: Math.max(ours.max, noise) / theirs.median };
  return { ...medians, verdict: "clear", ratio: ratiosOf(added(withOurs), added(withTheirs)) };
}
