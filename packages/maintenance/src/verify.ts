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
import { compareWithCheckpoint } from "./checkpoint/compare.js";
import { collectProblems, type Problem } from "./problems.js";
import {
  CHUNK_SIZE,
  groupByRecord,
  isOneRecord,
  parseSelection,
  selectedRevisions,
  SELECTION_OPTIONS,
  type Selection,
} from "./selection.js";
import { checkLines } from "./text-lines.js";
import { verifyRevisions } from "./verify-revisions.js";

/** The options of `verify`. Its progress counts revisions. */
export interface VerifyOptions extends Selection, ProgressOptions {
  /** A `cid` of this record that you kept elsewhere. The trail must still have it. */
  head?: string | undefined;
  /** The lines of an earlier `checkpoint`. Each of its records must still have all that it had then. */
  checkpoint?: Iterable<string> | AsyncIterable<string> | undefined;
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
 * notice that, keep a `checkpoint` or one `cid` elsewhere, and pass it here.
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
  checkOptions(
    options,
    [...SELECTION_OPTIONS, "head", "checkpoint", ...PROGRESS_OPTIONS],
    "verify",
  );
  checkProgressOptions(options);
  const { head, checkpoint } = options;
  const selected = parseSelection(options);
  if (head !== undefined && !(isCid(head) && isOneRecord(selected)))
    throw invalidArgument("head", "a whole cid, given with a `type` and an `id`");
  if (checkpoint !== undefined) checkLines("checkpoint", checkpoint);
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
  const { head, checkpoint, signal } = options;
  const headers = new HeaderStorage(storage);
  const problems = collectProblems();
  const { report } = problems;
  // This comes first, so that a damaged checkpoint is refused early.
  if (checkpoint) await compareWithCheckpoint(headers, checkpoint, { selected, signal }, report);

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

  const sorted = problems.sorted();
  return { ok: sorted.length === 0, checked, problems: sorted };
}
