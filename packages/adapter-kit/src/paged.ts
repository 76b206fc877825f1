import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import { checkFunctions, invalidArgument } from "./arguments.js";

/** What {@link paged} asks the database for. */
export interface PageRequest {
  /** The page starts after this position, in the order of the scan. Without it, at the start. */
  after: Position | undefined;
  /** The most revisions that the page may hold. */
  limit: number;
  /**
   * End the page with the revision that brings it to about this size. If the database cannot do
   * that, ignore it. Then a page that follows small revisions can hold `limit` large ones.
   */
  maxBytes: number;
}

/** The answer to a {@link PageRequest}. */
export interface ScanPage {
  /** In the order of the scan. At least one, unless the scan is over. */
  revisions: StoredRevision[];
  /** Whether the page ended at `limit` or at `maxBytes`, so that more revisions may follow. */
  isFull: boolean;
}

const DEFAULT_ROWS = 100;
const MAX_ROWS = 1000;
const MAX_BYTES = 8 * 1024 * 1024;

/**
 * Makes a `scan` out of short queries. Each one continues after the last row of the one before, so
 * no cursor or connection is held between them. The first page has the size that the caller
 * expects. Later pages grow to 1,000 rows, unless the rows are large.
 *
 * @param readPage Reads one page, in the order of `hints.order`. Apply any filter before the limit.
 * @example
 * ```ts
 * import { paged, type PageRequest } from "revtrail/adapter-kit";
 * import type { ScanHints, StoredRevision } from "revtrail/core";
 *
 * async function query({ after, limit }: PageRequest): Promise<StoredRevision[]> {
 *   console.log(after, limit); // → undefined 20
 *   return []; // Your database answers here.
 * }
 *
 * function scan(hints: ScanHints) {
 *   return paged(hints, async (request) => {
 *     const revisions = await query(request);
 *     return { revisions, isFull: revisions.length === request.limit };
 *   });
 * }
 *
 * for await (const revision of scan({ order: "oldest", expected: 20 })) console.log(revision.cid);
 * ```
 */
export async function* paged(
  hints: ScanHints,
  readPage: (request: PageRequest) => Promise<ScanPage>,
): AsyncGenerator<StoredRevision> {
  if (typeof hints !== "object" || hints === null) {
    throw invalidArgument("paged", "hints", "the object that `scan` was given");
  }
  checkFunctions("paged", { readPage });

  let after = hints.after;
  let limit = withinBounds(hints.expected ?? DEFAULT_ROWS);
  while (true) {
    const page = await readPage({ after, limit, maxBytes: MAX_BYTES });
    checkPage(page);
    const { revisions, isFull } = page;
    const last = revisions.at(-1);
    if (!last) return;

    // Read before yielding, because the caller may change the revisions.
    after = { at: last.at, number: last.number, cid: last.cid };
    const characters = revisions.reduce((sum, revision) => sum + lengthOf(revision), 0);
    const rowsThatFit = (revisions.length * MAX_BYTES) / characters;
    limit = withinBounds(Math.min(limit * 4, rowsThatFit));

    yield* revisions;
    if (!isFull) return;
  }
}

/** A page that is misread would end the scan early, in silence. */
function checkPage(page: ScanPage): void {
  if (!Array.isArray(page?.revisions) || typeof page.isFull !== "boolean") {
    throw invalidArgument("paged", "readPage", "a function that returns { revisions, isFull }");
  }
  if (page.isFull && page.revisions.length === 0) {
    throw invalidArgument("paged", "readPage", "a function whose full pages are never empty");
  }
}

function withinBounds(rows: number): number {
  return rows > 1 ? Math.min(Math.ceil(rows), MAX_ROWS) : 1;
}

function lengthOf({ data, meta }: StoredRevision): number {
  return String(data).length + String(meta).length; // a damaged row may hold any value
}
