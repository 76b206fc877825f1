import { nameOf } from "@revtrail/core/internal";
import { isCid } from "@revtrail/values";
import { exportHistory, resolve, type Revision, type Selection } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { CHECK_THE_PLACE, type Opened } from "./open.js";

export function isReference(text: string): boolean {
  return /^[a-z2-7]{12}$/.test(text) || isCid(text);
}

/** The revision that `<short-id>` or `<type> <id> [number]` names; the newest if there is no number. */
export async function locate(
  opened: Opened,
  [first = "", id, number]: string[],
): Promise<Revision> {
  if (id === undefined) return byReference(opened, first);
  const wanted = number === undefined ? undefined : revisionNumber(number);
  const trail = opened.history.of(first, id);
  const found = await (wanted === undefined ? trail.newest() : trail.get(wanted));
  if (found) return found;

  const [oldest, newest] = await Promise.all([trail.oldest(), trail.newest()]);
  if (!oldest || !newest) throw nothingIn(opened, trail);
  throw new Failure(
    "missing",
    `There is no ${nameOf(trail, wanted)}. Its revisions run from ${oldest.number} to ${newest.number}.`,
  );
}

async function byReference({ history, where }: Opened, reference: string): Promise<Revision> {
  if (!isReference(reference)) {
    throw new Failure(
      "usage",
      `${JSON.stringify(reference)} is not a short id.`,
      "Give a type and an id, or the 12 characters that log shows.",
    );
  }
  const found = await resolve(history, reference);
  if (found) return found;
  throw new Failure("missing", `There is no revision ${reference} in ${where}.`);
}

export function revisionNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new Failure("usage", `${JSON.stringify(text)} is not a revision number.`);
}

/** A misspelt namespace, type or id selects nothing, and work on nothing must not pass for done. */
export async function requireRevisions(opened: Opened, { type, id }: Selection): Promise<void> {
  const lines = exportHistory(opened.history, { type, id })[Symbol.asyncIterator]();
  if ((await lines.next()).done) throw nothingIn(opened, { type, id });
  await lines.return?.();
}

export function nothingIn({ where }: Opened, { type, id }: Selection): Failure {
  if (type === undefined && id === undefined)
    return new Failure("missing", `There are no revisions in ${where}.`, CHECK_THE_PLACE);
  const subject = id === undefined ? `type ${type}` : `${type ?? "id"} ${JSON.stringify(id)}`;
  return new Failure("missing", `There are no revisions of ${subject} in ${where}.`);
}
