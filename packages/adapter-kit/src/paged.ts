import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import { checkFunctions, invalidArgument } from "./arguments.js";

const DEFAULT_ROWS = 100;
const MAX_ROWS = 1000;
/** After a page of large rows, the next limit is lowered so that a page holds about this much. */
const PAGE_CHARACTERS = 8 * 1024 * 1024;

/**
 * Makes a `scan` out of short queries. Each one continues after the last row of the one before, so
 * no cursor or connection is held between them. The first page has the size that the caller
 * expects. Later pages grow to 1,000 rows, unless the rows are large.
 *
 * @param readPage Returns the first `limit` revisions that come after the position `after`, in the
 * order of `hints.order`. A shorter page ends the scan, so apply any filter before the limit.
 * @example
 * ```ts
 * import { paged } from "revtrail/adapter-kit";
 * import type { ScanHints, StoredRevision } from "revtrail/core";
 *
 * async function query(request: object): Promise<StoredRevision[]> {
 *   console.log(request); // → { order: "oldest", after: undefined, limit: 20 }
 *   return []; // Your database answers here.
 * }
 *
 * function scan(hints: ScanHints) {
 *   return paged(hints, (after, limit) => query({ order: hints.order, after, limit }));
 * }
 *
 * for await (const revision of scan({ order: "oldest", expected: 20 })) console.log(revision.cid);
 * ```
 */
export async function* paged(
  hints: ScanHints,
  readPage: (after: Position | undefined, limit: number) => Promise<StoredRevision[]>,
): AsyncGenerator<StoredRevision> {
  if (typeof hints !== "object" || hints === null) {
    throw invalidArgument("paged", "hints", "the object that `scan` was given");
  }
  checkFunctions("paged", { readPage });

  let after = hints.after;
  let limit = withinBounds(hints.expected ?? DEFAULT_ROWS);
  while (true) {
    const page = await readPage(after, limit);
    if (!Array.isArray(page)) {
      throw invalidArgument("paged", "readPage", "a function that returns an array of revisions");
    }
    // Read before yielding, because the caller may change the revisions.
    const last = page.at(-1);
    after = last && { at: last.at, number: last.number, cid: last.cid };
    const characters = page.reduce((sum, revision) => sum + lengthOf(revision), 0);

    yield* page;
    if (page.length < limit) return;
    const rowsThatFit = (limit * PAGE_CHARACTERS) / characters;
    limit = withinBounds(Math.min(limit * 4, rowsThatFit));
  }
}

function withinBounds(rows: number): number {
  return rows > 1 ? Math.min(Math.ceil(rows), MAX_ROWS) : 1;
}

function lengthOf({ data, meta }: StoredRevision): number {
  return String(data).length + String(meta).length; // a damaged row may hold any value
}
