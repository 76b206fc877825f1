import { exportHistory, resolve, type Revision, type Selection } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { NoRevisionsOfType } from "./missing-type.js";
import { isReference, nameOf } from "./names.js";
import { CHECK_URL_HINT, type Opened } from "./open.js";

/**
 * Returns the revision that the arguments name: `<short-id>`, or `<type> <id> [number]`.
 * Without a number, it is the record's newest revision.
 */
export async function locate(opened: Opened, args: string[]): Promise<Revision> {
  const [typeOrReference = "", id, numberText] = args;
  if (id === undefined) return locateByReference(opened, typeOrReference);
  const number = numberText === undefined ? undefined : parseRevisionNumber(numberText);
  const trail = opened.history.of(typeOrReference, id);
  const revision = await (number === undefined ? trail.newest() : trail.get(number));
  if (revision) return revision;

  const [oldest, newest] = await Promise.all([trail.oldest(), trail.newest()]);
  if (!oldest || !newest) throw noRevisions(opened, trail);
  throw new Failure(
    "notFound",
    `There is no ${nameOf(trail, number)}. Its revisions run from ${oldest.number} to ${newest.number}.`,
  );
}

async function locateByReference(opened: Opened, reference: string): Promise<Revision> {
  if (!isReference(reference)) {
    throw new Failure(
      "usage",
      `${JSON.stringify(reference)} is not a short id.`,
      "Pass a type and an id, or the 12 characters that log shows.",
    );
  }
  const revision = await resolve(opened.history, reference);
  if (revision) return revision;
  throw new Failure("notFound", `There is no revision ${reference} in ${opened.storageName}.`);
}

export function parseRevisionNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new Failure("usage", `${JSON.stringify(text)} is not a revision number.`);
}

/**
 * Throws if the selection has no revision. Otherwise a misspelt namespace, type or id would look
 * like a success.
 */
export async function requireRevisions(opened: Opened, { type, id }: Selection): Promise<void> {
  const lines = exportHistory(opened.history, { type, id })[Symbol.asyncIterator]();
  const first = await lines.next();
  if (first.done) throw noRevisions(opened, { type, id });
  await lines.return?.();
}

/** The error for a selection that has no revision. */
export function noRevisions({ storageName }: Opened, { type, id }: Selection): Failure {
  if (type === undefined && id === undefined)
    return new Failure("notFound", `There are no revisions in ${storageName}.`, CHECK_URL_HINT);
  const subject = id === undefined ? `type ${type}` : `${type ?? "id"} ${JSON.stringify(id)}`;
  const message = `There are no revisions of ${subject} in ${storageName}.`;
  return type === undefined
    ? new Failure("notFound", message)
    : new NoRevisionsOfType(message, type);
}
