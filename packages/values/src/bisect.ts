/**
 * Counts the items at the start of a sorted list that pass `test`, by binary search. The count is
 * also the index of the first item that fails it. No item may pass after one has failed.
 */
export function countLeading<Item>(items: readonly Item[], test: (item: Item) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}
