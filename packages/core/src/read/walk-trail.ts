import { RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import { about, nameOf } from "../access/keys.js";
import type { Key, Range, StoredRevision } from "../storage.js";
import { lengthOf, MAX_CHUNK_CHARACTERS } from "./streams.js";

// `list` can be bounded only by count, and the largest revisions may follow the smallest. So a page
// is short, unless both the page before it and some samples from it are small.

/** A page this short always fits. The largest revisions take 8 MiB each, at two bytes a character. */
const SHORT_PAGE = 17;
/** A long page is up to this many short ones, and the last revision of each is a sample. */
const MAX_SAMPLES = 15;
const MAX_SMALL_LENGTH = MAX_CHUNK_CHARACTERS / (MAX_SAMPLES * SHORT_PAGE);

/**
 * Yields one record's revisions from one end to the other, a page at a time. `limit` is how many
 * the caller expects to take. It is not a bound: if the caller takes more, the pages grow.
 */
export async function* walkTrail(
  storage: BoundStorage,
  key: Key,
  { limit: expected = Infinity, ...bounds }: Range,
): AsyncGenerator<StoredRevision, void> {
  const isDescending = bounds.order === "newest";
  let range = bounds;
  let limit = Math.min(expected, SHORT_PAGE);
  let count = 0;
  while (true) {
    const page = await storage.list(key, { ...range, limit }).then((listed) => listed.slice());
    if (page.length === 0) return;
    const isLastPage = page.length < limit;
    count += page.length;
    const last = page.at(-1)!.number;
    const largest = Math.max(...page.map(lengthOf));
    // This empties the page, so that it is not in memory together with the next one.
    while (page.length > 0) yield page.shift()!;
    if (isLastPage) return;

    const hasAdvanced = isDescending
      ? last < (range.before ?? Infinity)
      : last > (range.after ?? 0);
    if (!hasAdvanced) {
      const message = `The storage lists ${nameOf(key, last)} out of order.`;
      throw new RevtrailError("CORRUPT", message, about(key, last));
    }
    range = isDescending ? { ...range, before: last } : { ...range, after: last };

    if (limit < SHORT_PAGE || largest > MAX_SMALL_LENGTH) {
      limit = Math.min(Math.ceil(MAX_CHUNK_CHARACTERS / largest), SHORT_PAGE);
      continue;
    }
    const wanted = Math.max(expected - count, count);
    const step = isDescending ? -SHORT_PAGE : SHORT_PAGE;
    const samples = Array.from(
      { length: Math.min(Math.ceil(wanted / SHORT_PAGE), MAX_SAMPLES) },
      (_, index) => last + step * (index + 1),
    );
    limit = Math.max(await countLeadingSmall(storage, key, samples), 1) * SHORT_PAGE;
  }
}

/** How many of these revisions come before the first large one. */
async function countLeadingSmall(storage: BoundStorage, key: Key, numbers: number[]) {
  const areLarge = await Promise.all(
    numbers.map(async (number) => {
      const sample = await storage.get(key, number);
      return sample !== undefined && lengthOf(sample) > MAX_SMALL_LENGTH;
    }),
  );
  return areLarge.includes(true) ? areLarge.indexOf(true) : numbers.length;
}
