import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import { sizeOf } from "./revisions.js";

const MAX_ROWS = 1000;
const PAGE_WEIGHT = 8 * 1024 * 1024;

/**
 * A scan as a series of short queries, each going on from the last row of the one before. No cursor
 * or connection is held in between. Pages grow while the caller reads on, unless rows are large.
 */
export async function* paged(
  { after, expected = 100 }: ScanHints,
  read: (after: Position | undefined, limit: number) => Promise<StoredRevision[]>,
): AsyncGenerator<StoredRevision> {
  for (let limit = Math.min(Math.max(expected, 1), MAX_ROWS); ;) {
    const page = await read(after, limit);
    const last = page.at(-1);
    const weight = page.reduce((sum, row) => sum + sizeOf(row), 1);
    after = last && { at: last.at, number: last.number, cid: last.cid };
    yield* page;
    if (page.length < limit) return;
    limit = Math.min(limit * 4, MAX_ROWS, Math.ceil((limit * PAGE_WEIGHT) / weight));
  }
}
