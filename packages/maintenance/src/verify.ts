import type { History, Key, StoredRevision } from "@revtrail/core";
import {
  checkOptions,
  CID,
  inChunks,
  invalid,
  refuseDelta,
  sessionOf,
  type Connection,
} from "@revtrail/core/internal";
import { flawBetween, flawInData, flawInHeader } from "./flaws.js";
import {
  allOf,
  CHUNK,
  groupByRecord,
  isOneRecord,
  parseSelection,
  revisionsOf,
  type Selection,
} from "./selection.js";

export interface VerifyOptions extends Selection {
  /** A `cid` of this record that was kept elsewhere. The trail must still hold it. */
  head?: string;
}

export interface Problem extends Key {
  /** NaN if the stored one is not a number. */
  number: number;
  reason: string;
}

export interface Verdict {
  ok: boolean;
  /** How many revisions were checked. */
  checked: number;
  /** At most one for each revision. */
  problems: Problem[];
}

type Report = (key: Key, number: number, reason: string) => void;

/** Works out every id again, and follows every link. Holds only a few revisions at a time. */
export async function verify<Types>(
  history: History<Types, unknown>,
  options: VerifyOptions = {},
): Promise<Verdict> {
  checkOptions(options, ["type", "id", "head"], "verify");
  const { head } = options;
  const selected = parseSelection(options);
  if (head !== undefined && !(CID.test(head) && isOneRecord(selected)))
    throw invalid("head", "a whole cid, given with a `type` and an `id`");
  // Damage is what this is looking for, so it must not stop the reading.
  const connection = sessionOf(history).connect().checkedBy(refuseDelta);

  const problems = new Map<string, Problem>();
  const report: Report = ({ type, id }, stored, reason) => {
    const number = typeof stored === "number" ? stored : NaN;
    const name = JSON.stringify([type, id, number]);
    if (!problems.has(name)) problems.set(name, { type, id, number, reason });
  };

  let checked = 0;
  let newest = 0;
  let reachedHead = false;
  for await (const chunk of inChunks(revisionsOf("verify", connection, selected), CHUNK)) {
    const groups = isOneRecord(selected) ? [[selected, chunk] as const] : groupByRecord(chunk);
    await allOf(groups.map(([key, revisions]) => checkStretch(connection, key, revisions, report)));
    checked += chunk.length;
    newest = chunk.at(-1)!.number;
    reachedHead ||= chunk.some(({ cid }) => cid === head);
  }
  if (head && !reachedHead)
    report(selected as Key, newest, "`head` is not in the trail: cut off, rewritten or pruned");

  const byName = (a: string, b: string) => (a === b ? 0 : a < b ? -1 : 1);
  const sorted = [...problems.values()].sort(
    (a, b) => byName(a.type, b.type) || byName(a.id, b.id) || a.number - b.number,
  );
  return { ok: sorted.length === 0, checked, problems: sorted };
}

/**
 * Checks some revisions of one record. Their neighbours are read from the record's trail, as the app
 * would read them, so a revision that a scan finds but the app would not is noticed too.
 */
async function checkStretch(
  connection: Connection,
  key: Key,
  revisions: readonly StoredRevision[],
  report: Report,
): Promise<void> {
  /** Judges the header alone: a link counts whatever the data, and a neighbour has its own turn. */
  async function isSound(stored: StoredRevision, number = stored.number): Promise<boolean> {
    const misfiled = stored.type !== key.type || stored.id !== key.id || stored.number !== number;
    const flaw =
      (await flawInHeader(stored)) ?? (misfiled && "its place is taken by another revision");
    if (flaw) report(key, number, flaw);
    return !flaw;
  }

  const verdicts = await allOf(revisions.map((stored) => isSound(stored)));
  const sound = revisions.filter((_, index) => verdicts[index]);
  for (const stored of sound) {
    const flaw = await flawInData(stored);
    if (flaw) report(key, stored.number, flaw);
  }
  const isKnown = (stored: StoredRevision, number = stored.number) =>
    sound.some((other) => other.number === number && other.cid === stored.cid);

  async function checkLink(stored: StoredRevision): Promise<void> {
    const number = stored.number - 1;
    const parent = await connection.get(key, number);
    if (!parent) {
      // With nothing older, this is simply where the trail was pruned.
      const [older] =
        number > 0 ? await connection.list(key, { order: "newest", before: number, limit: 1 }) : [];
      if (!older) return;
      const first = Math.min(older.number + 1, number) || number; // its number may be damaged
      return report(
        key,
        first,
        first === number ? "it is missing" : `it is missing, as are all up to ${number}`,
      );
    }
    const flaw =
      (isKnown(parent, number) || (await isSound(parent, number))) && flawBetween(parent, stored);
    // Either of the two may be the forgery.
    if (flaw) for (const suspect of [number, stored.number]) report(key, suspect, flaw);
  }

  const last = sound.at(-1);
  if (!last) return;

  const newest = await connection.first(key, "newest");
  if (newest && !isKnown(newest) && (await isSound(newest))) sound.push(newest);
  if (!newest || (isKnown(newest) && newest.number < last.number))
    report(key, last.number, "its record's trail does not reach it");
  await allOf(sound.map(checkLink));
}
