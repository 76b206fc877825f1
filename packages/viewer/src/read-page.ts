import { find, type Query, type Revision } from "@revtrail/entry";
import { sizeOf } from "./shape.js";
import { textParameter, type Visit } from "./visit.js";

/** A page takes no more revisions once they have this many characters. */
const PAGE_CHARACTERS = 2_000_000;
const FIRST_READ = 2;

interface RevisionPage {
  revisions: Revision[];
  isFirstPage: boolean;
  /** The cursor of the next page. */
  next: string | undefined;
}

/** Reads up to `count` revisions from the visit's cursor on, and fewer if they are large. */
export async function readPage(visit: Visit, query: Query, count: number): Promise<RevisionPage> {
  const { history, signal } = visit;
  const revisions: Revision[] = [];
  let next = textParameter(visit, "cursor");
  const isFirstPage = next === undefined;
  let characters = 0;
  for (let limit = FIRST_READ; limit > 0;) {
    const page = await find(history, { ...query, limit, cursor: next }, { signal });
    revisions.push(...page.revisions);
    next = page.next;
    if (next === undefined) break;
    characters += page.revisions.reduce((sum, { data }) => sum + sizeOf(data), 1);
    const fitting = Math.floor((revisions.length * PAGE_CHARACTERS) / characters);
    limit = Math.min(count, fitting) - revisions.length;
  }
  return { revisions, isFirstPage, next };
}
