import type { Range } from "@revtrail/core";
import { countLeading } from "@revtrail/values";
import { invalidArgument } from "./arguments.js";

/**
 * Whether `list` is asked for a record's newest revision and nothing else. Many writes start with
 * this read, so it is the one that is most worth batching.
 */
export function isNewestOnly({ order, limit, before, after }: Range): boolean {
  return order === "newest" && limit === 1 && before === undefined && after === undefined;
}

/**
 * Applies the range of a `list` call to an array: first the bounds, then the order, then the limit.
 * Returns a new array.
 *
 * @param sorted One record's revisions, or any items with their numbers, from the lowest number up.
 * @example
 * ```ts
 * import { selectRange } from "revtrail/adapter-kit";
 *
 * const trail = [{ number: 1 }, { number: 2 }, { number: 3 }];
 * console.log(selectRange(trail, { order: "newest", before: 3, limit: 1 })); // → [ { number: 2 } ]
 * ```
 */
export function selectRange<Item extends { number: number }>(
  sorted: readonly Item[],
  range: Range,
): Item[] {
  checkArguments(sorted, range);
  const { order, after = -Infinity, before = Infinity, limit = Infinity } = range;
  const start = countLeading(sorted, ({ number }) => number <= after);
  const end = countLeading(sorted, ({ number }) => number < before);
  if (order === "oldest") return sorted.slice(start, Math.min(end, start + limit));
  return sorted.slice(Math.max(start, end - limit), end).reverse();
}

function checkArguments(sorted: unknown, range: Range): void {
  if (!Array.isArray(sorted)) throw invalidArgument("selectRange", "sorted", "an array");
  if (range?.order !== "newest" && range?.order !== "oldest") {
    throw invalidArgument("selectRange", "range.order", '"newest" or "oldest"');
  }
}
