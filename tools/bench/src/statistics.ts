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

/** Round by round, so that a slow spell of the machine affects both sides of a ratio. */
export function ratiosOf(over: number[], under: number[]): Spread {
  return spreadOf(over.map((value, round) => value / under[round]!));
}

export type AddedTime = { ours: number; theirs: number; noise: number } & (
  | { verdict: "clear"; ratio: Spread }
  /** Our share is lost in the noise, so only a ceiling can be given. */
  | { verdict: "bounded"; ceiling: number }
  /** So is theirs, which leaves nothing to divide by. */
  | { verdict: "unknown" }
);

/** Compares what two contenders add to the plain time. The noise is the range of the plain times. */
export function addedTime(plain: number[], withOurs: number[], withTheirs: number[]): AddedTime {
  const added = (times: number[]) => times.map((time, round) => time - plain[round]!);
  const [ours, theirs] = [spreadOf(added(withOurs)), spreadOf(added(withTheirs))];
  const noise = Math.max(...plain) - Math.min(...plain);
  const standsOut = ({ median, min }: Spread) => min > 0 && median > noise;

  const medians = { ours: ours.median, theirs: theirs.median, noise };
  if (!standsOut(theirs)) return { ...medians, verdict: "unknown" };
  if (!standsOut(ours))
    return { ...medians, verdict: "bounded", ceiling: Math.max(ours.max, noise) / theirs.median };
  return { ...medians, verdict: "clear", ratio: ratiosOf(added(withOurs), added(withTheirs)) };
}
