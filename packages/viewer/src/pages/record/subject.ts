import type { Key, Revision, Trail } from "@revtrail/entry";
import { sizeOf } from "../../shape.js";
import type { Visit } from "../../visit.js";
import { PageError } from "../errors.js";

/** The record that a page is about. */
export interface Subject extends Visit {
  trail: Trail;
  oldest: Revision;
  newest: Revision;
}

/** A trail within these limits is read whole without being asked. */
const QUICK = { revisions: 1000, characters: 3_000_000 };

export function noHistory({ type, id }: Key): PageError {
  const advice = `Nothing is recorded of ${type} ${id}. Both must be spelt exactly as they are stored.`;
  return new PageError(404, "This record has no history", advice);
}

export function isQuickToRead({ oldest, newest }: Subject): boolean {
  const length = newest.number - oldest.number + 1;
  return (
    length <= QUICK.revisions &&
    length * Math.max(sizeOf(oldest.data), sizeOf(newest.data)) <= QUICK.characters
  );
}

export async function revisionNumbered(
  subject: Subject,
  number: number,
  { changes = false } = {},
): Promise<Revision> {
  const { trail, oldest, newest } = subject;
  const [revision] =
    number > 0 ? await trail.list({ after: number - 1, before: number + 1, changes }) : [];
  if (revision) return revision;
  throw new PageError(
    404,
    `There is no revision ${number}`,
    `This record's revisions run from ${oldest.number} to ${newest.number}.`,
  );
}
