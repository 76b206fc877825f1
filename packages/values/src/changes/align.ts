import { countLeading } from "../bisect.js";

/** A range of the old list, and the range of the new list that replaces it. Ends are exclusive. */
interface Gap {
  oldStart: number;
  oldEnd: number;
  newStart: number;
  newEnd: number;
}

/**
 * Finds where two lists differ, in O(n log n). The shortest edit would take O(n²) on a shuffled
 * list, so the result is short but not always the shortest. A single insertion or removal is
 * always found as such.
 *
 * @param mayPairByPosition Whether to return a single gap, if comparing the items in it position by
 * position takes no more changes.
 */
export function findGaps(before: string[], after: string[], mayPairByPosition: boolean): Gap[] {
  /** Takes the equal items off both ends of a gap. */
  function trim({ oldStart, oldEnd, newStart, newEnd }: Gap): Gap {
    const bothHaveItems = () => oldStart < oldEnd && newStart < newEnd;
    while (bothHaveItems() && before[oldStart] === after[newStart]) {
      oldStart++;
      newStart++;
    }
    while (bothHaveItems() && before[oldEnd - 1] === after[newEnd - 1]) {
      oldEnd--;
      newEnd--;
    }
    return { oldStart, oldEnd, newStart, newEnd };
  }

  /** How many items differ in a gap, when they are compared position by position. */
  function countChanges({ oldStart, oldEnd, newStart, newEnd }: Gap): number {
    const lengths = [oldEnd - oldStart, newEnd - newStart];
    let changes = Math.max(...lengths);
    for (let i = Math.min(...lengths) - 1; i >= 0; i--) {
      if (before[oldStart + i] === after[newStart + i]) changes--;
    }
    return changes;
  }

  const whole = trim({ oldStart: 0, oldEnd: before.length, newStart: 0, newEnd: after.length });

  // The gaps lie between the items that are kept. Collect them from the last to the first.
  const gaps: Gap[] = [];
  let { oldEnd, newEnd } = whole;
  for (let kept = lastKeptItem(before, after, whole); kept; kept = kept.previous) {
    gaps.push(trim({ oldStart: kept.oldIndex + 1, oldEnd, newStart: kept.newIndex + 1, newEnd }));
    oldEnd = kept.oldIndex;
    newEnd = kept.newIndex;
  }
  gaps.push(trim({ ...whole, oldEnd, newEnd }));

  const changesInGaps = gaps.reduce((sum, gap) => sum + countChanges(gap), 0);
  return mayPairByPosition && countChanges(whole) <= changesInGaps ? [whole] : gaps.reverse();
}

/** An item that both lists have, linked to the kept item before it. */
interface KeptItem {
  oldIndex: number;
  newIndex: number;
  previous: KeptItem | undefined;
}

/**
 * Pairs the k-th copy of each item in the old list with its k-th copy in the new list. Then finds
 * the longest sequence of pairs that is in the same order in both, and returns its last pair.
 */
function lastKeptItem(before: string[], after: string[], range: Gap): KeptItem | undefined {
  // Each item's indexes in the old list, highest first, so that `pop` takes the first unused copy.
  const oldIndexes = new Map<string, number[]>();
  for (let oldIndex = range.oldEnd - 1; oldIndex >= range.oldStart; oldIndex--) {
    const item = before[oldIndex]!;
    if (!oldIndexes.has(item)) oldIndexes.set(item, []);
    oldIndexes.get(item)!.push(oldIndex);
  }

  // Patience sorting: of all sequences of k + 1 pairs, tails[k] ends the one that ends earliest.
  const tails: KeptItem[] = [];
  for (let newIndex = range.newStart; newIndex < range.newEnd; newIndex++) {
    const oldIndex = oldIndexes.get(after[newIndex]!)?.pop();
    if (oldIndex === undefined) continue;
    const length = countLeading(tails, (tail) => tail.oldIndex < oldIndex);
    tails[length] = { oldIndex, newIndex, previous: tails[length - 1] };
  }
  return tails.at(-1);
}
