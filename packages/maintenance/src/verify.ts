import type { History, Key, ProgressOptions } from "@revtrail/core";
import {
  checkOptions,
  checkProgressOptions,
  contextOf,
  finishAll,
  HeaderStorage,
  inChunks,
  invalidArgument,
  PROGRESS_OPTIONS,
  refuseDelta,
  withProgress,
  type BoundStorage,
} from "@revtrail/core/internal";
import { isCid } from "@revtrail/values";
import {
  CHUNK_SIZE,
  groupByRecord,
  isOneRecord,
  parseSelection,
  selectedRevisions,
  SELECTION_OPTIONS,
  type Selection,
} from "./selection.js";
import { verifyRevisions, type ReportProblem } from "./verify-revisions.js";

/** The options of `verify`. Its progress counts revisions. */
export interface VerifyOptions extends Selection, ProgressOptions {
  /** A `cid` of this record that you kept elsewhere. The trail must still have it. */
  head?: string | undefined;
}

/** A revision that is damaged or missing. */
export interface Problem extends Key {
  /** The revision's number. NaN if the stored one is not a number. */
  number: number;
  /** What is wrong, in words. */
  reason: string;
}

/** What `verify` found. */
export interface Verdict {
  /** Whether there are no problems. */
  ok: boolean;
  /** How many revisions were checked. */
  checked: number;
  /** At most one for each revision, sorted by type, id and number. */
  problems: Problem[];
}

/**
 * Computes every hash again and follows every link, to find revisions that were edited or removed.
 * It holds only a few revisions in memory at a time.
 *
 * Someone with access to the database can still rewrite a whole trail, or cut off its end. To
 * notice that, keep a `cid` elsewhere and pass it as `head`.
 *
 * @example
 * ```ts
 * import { createHistory, verify } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(await verify(history)); // → { ok: true, checked: 1, problems: [] }
 * ```
 */
export async function verify<Types>(
  history: History<Types, unknown>,
  options: VerifyOptions = {},
): Promise<Verdict> {
  checkOptions(options, [...SELECTION_OPTIONS, "head", ...PROGRESS_OPTIONS], "verify");
  checkProgressOptions(options);
  const { head } = options;
  const selected = parseSelection(options);
  if (head !== undefined && !(isCid(head) && isOneRecord(selected)))
    throw invalidArgument("head", "a whole cid, given with a `type` and an `id`");
  // This looks for damage, so damage must not stop the reading.
  const context = contextOf(history);
  const storage = context.bindStorage().withCheck(refuseDelta);
  return context.track(storage, findProblems(storage, selected, options));
}

async function findProblems(
  storage: BoundStorage,
  selected: Partial<Key>,
  options: VerifyOptions,
): Promise<Verdict> {
  const { head } = options;
  const headers = new HeaderStorage(storage);
  const problems = new Map<string, Problem>();
  const report: ReportProblem = ({ type, id }, storedNumber, reason) => {
    const number = typeof storedNumber === "number" ? storedNumber : NaN;
    const name = JSON.stringify([type, id, number]);
    if (!problems.has(name)) problems.set(name, { type, id, number, reason });
  };

  let checked = 0;
  let lastNumber = 0;
  let hasFoundHead = false;
  const revisions = withProgress(selectedRevisions("verify", storage, selected), options);
  for await (const chunk of inChunks(revisions, CHUNK_SIZE)) {
    // The revisions of one record are all checked against its key, whatever key they claim.
    const groups = isOneRecord(selected) ? [{ key: selected, items: chunk }] : groupByRecord(chunk);
    await finishAll(groups.map(({ key, items }) => verifyRevisions(headers, key, items, report)));
    checked += chunk.length;
    lastNumber = chunk.at(-1)!.number;
    hasFoundHead ||= chunk.some(({ cid }) => cid === head);
  }
  if (head && !hasFoundHead)
    report(selected as Key, lastNumber, "`head` is not in the trail: cut off, rewritten or pruned");

  const sorted = [...problems.values()].sort(
    (a, b) => compareText(a.type, b.type) || compareText(a.id, b.id) || a.number - b.number,
  );
  return { ok: sorted.length === 0, checked, problems: sorted };
}

function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}
