/** A stretch `[from, to)` of the old list, and the stretch of the new list that takes its place. */
export interface Gap {
  oldFrom: number;
  oldTo: number;
  newFrom: number;
  newTo: number;
}

/**
 * Finds where two lists differ, in O(n log n). The shortest edit would take O(n²) on a shuffled
 * list, so this settles for a short one; a single insertion or removal is always found as such.
 */
export function align(before: string[], after: string[]): Gap[] {
  const trim = ({ oldFrom, oldTo, newFrom, newTo }: Gap): Gap => {
    const open = () => oldFrom < oldTo && newFrom < newTo;
    for (; open() && before[oldFrom] === after[newFrom]; oldFrom++) newFrom++;
    for (; open() && before[oldTo - 1] === after[newTo - 1]; oldTo--) newTo--;
    return { oldFrom, oldTo, newFrom, newTo };
  };
  // Within a gap, items are compared place by place.
  const cost = ({ oldFrom, oldTo, newFrom, newTo }: Gap): number => {
    let changes = Math.max(oldTo - oldFrom, newTo - newFrom);
    for (; oldFrom < oldTo && newFrom < newTo; oldFrom++)
      if (before[oldFrom] === after[newFrom++]) changes--;
    return changes;
  };

  const whole = trim({ oldFrom: 0, oldTo: before.length, newFrom: 0, newTo: after.length });
  const gaps: Gap[] = [];
  let { oldTo, newTo } = whole;
  for (let kept = longestRun(before, after, whole); kept; kept = kept.previous) {
    gaps.push(trim({ oldFrom: kept.oldAt + 1, oldTo, newFrom: kept.newAt + 1, newTo }));
    oldTo = kept.oldAt;
    newTo = kept.newAt;
  }
  gaps.push(trim({ ...whole, oldTo, newTo }));
  return gaps.reduce((sum, gap) => sum + cost(gap), 0) < cost(whole) ? gaps.reverse() : [whole];
}

interface Match {
  oldAt: number;
  newAt: number;
  previous: Match | undefined;
}

/** Pairs the k-th copy of each item with its k-th copy, and gives the end of the longest run in order. */
function longestRun(before: string[], after: string[], within: Gap): Match | undefined {
  const places = new Map<string, number[]>();
  for (let oldAt = within.oldTo - 1; oldAt >= within.oldFrom; oldAt--) {
    const item = before[oldAt]!;
    if (!places.get(item)?.push(oldAt)) places.set(item, [oldAt]);
  }

  const ends: Match[] = []; // ends[k] closes the run of k + 1 matches that ends earliest
  for (let newAt = within.newFrom; newAt < within.newTo; newAt++) {
    const oldAt = places.get(after[newAt]!)?.pop();
    if (oldAt === undefined) continue;
    let low = 0;
    for (let high = ends.length; low < high;) {
      const middle = (low + high) >> 1;
      if (ends[middle]!.oldAt < oldAt) low = middle + 1;
      else high = middle;
    }
    ends[low] = { oldAt, newAt, previous: ends[low - 1] };
  }
  return ends.at(-1);
}
