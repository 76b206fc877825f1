import type { History, Key, ProgressOptions } from "@revtrail/core";
import {
  checkCount,
  checkFlag,
  checkOptions,
  checkProgressOptions,
  contextOf,
  finishAll,
  invalidArgument,
  keyText,
  mergeScopes,
  PROGRESS_OPTIONS,
  resolveOptions,
  type Attribution,
  type BoundStorage,
  type HistoryContext,
} from "@revtrail/core/internal";
import { missingOption } from "@revtrail/values";
import { parseQuery, type Conditions } from "../conditions.js";
import type { Query } from "../query.js";
import { CHUNK_SIZE, search } from "../search.js";
import type { UndoConflict, UndoOptions, UndoResult } from "./api.js";
import { historyTarget } from "./history-target.js";
import { planRecord } from "./plan.js";
import { isRefusal, UNDO_TARGET, type Step, type StepOutcome, type UndoTarget } from "./target.js";

/** One call's options, checked. */
interface Job extends ProgressOptions {
  history: Pick<History, "run">;
  context: HistoryContext;
  storage: BoundStorage;
  target: UndoTarget;
  writesTables: boolean;
  /** Who undoes. */
  scope: Attribution;
  dryRun: boolean;
  maxBytes: number;
}

/** A record, and the numbers of its revisions that the query matches. */
interface Matched {
  key: Key;
  numbers: number[];
}

const OPTIONS = ["actor", "origin", "meta", "dryRun", "capture", "maxBytes", ...PROGRESS_OPTIONS];
const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;
/** About what a record takes in memory besides its data. */
const RECORD_BYTES = 300;
const RECORDS_AT_ONCE = 16;
/** How often a plan is made, while other writers change its records before it is carried out. */
const MAX_PLANS = 5;

/**
 * Takes back the changes that a query matches. A changed top-level field gets its old value back, a
 * created record is deleted, and a deleted one returns. Later edits to other fields stay. If a later
 * edit is in the way, the result has a conflict, and nothing is written.
 *
 * It appends revisions. With `capture`, it writes the app's own tables instead.
 *
 * @example
 * ```ts
 * import { createHistory, undo } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, price: 10 }, { type: "Product" });
 * await history.store({ id: 1, price: 0 }, { type: "Product", meta: { request: "a1" } });
 *
 * const { undone } = await undo(history, { meta: { request: "a1" } }, { actor: "user:1" });
 * console.log(undone); // → [ { type: "Product", id: "1", event: "update" } ]
 * console.log((await history.of("Product", 1).current())?.data); // → { id: 1, price: 10 }
 * ```
 */
export async function undo<Types>(
  history: History<Types, unknown>,
  query: Query<keyof Types & string>,
  options: UndoOptions = {},
): Promise<UndoResult> {
  const context = contextOf(history);
  const conditions = parseQuery("undo", context.config, query);
  refuseLooseQuery(query, conditions);
  checkOptions(options, OPTIONS, "undo");
  checkProgressOptions(options);
  const {
    actor,
    origin,
    meta,
    capture,
    maxBytes = DEFAULT_MAX_BYTES,
    onProgress,
    signal,
  } = options;
  const given = mergeScopes(context.currentScope(), { actor, origin, meta });
  resolveOptions(context.config, given, {}); // only to refuse what a write would refuse
  // The mark lets a later undo tell that the edits before this one have been taken back.
  const scope = { actor: given.actor, origin: given.origin, meta: { ...given.meta, undo: true } };

  const storage = context.bindStorage();
  const job: Job = {
    history,
    context,
    storage,
    target: capture === undefined ? historyTarget(context, storage) : targetOf(capture),
    writesTables: capture !== undefined,
    scope,
    dryRun: checkFlag("dryRun", options.dryRun),
    maxBytes: checkCount("maxBytes", maxBytes, 1),
    onProgress,
    signal,
  };
  return context.track(storage, run(job, conditions));
}

/** `find` ignores what is `undefined`. Here that would take back far more than was meant. */
function refuseLooseQuery(query: Query, conditions: Conditions): void {
  for (const [name, value] of Object.entries(query)) {
    if (value === undefined) throw invalidArgument(name, "a value, or left out of the query");
  }
  const { header, since, until, meta, where, changed, currentAt } = conditions;
  const hasCondition =
    [Object.keys(header), meta, where, changed].some((list) => list.length > 0) ||
    [since, until].some(Number.isFinite) ||
    currentAt !== undefined;
  if (!hasCondition)
    throw invalidArgument("query", "one with a condition, or it would undo everything");
}

function targetOf(capture: unknown): UndoTarget {
  const target = (capture as { [UNDO_TARGET]?: UndoTarget } | null)?.[UNDO_TARGET];
  if (target) return target;
  throw invalidArgument("capture", "what capturePostgres or captureMongodb has resolved to");
}

async function run(job: Job, conditions: Conditions): Promise<UndoResult> {
  const { history, target, dryRun, scope, signal } = job;
  await target.prepare();
  const matched = await findMatches(job, conditions);

  for (let count = 1; ; count++) {
    const { steps, conflicts } = await plan(job, matched);
    if (conflicts.length > 0) return { undone: [], conflicts };
    signal?.throwIfAborted();
    const write = () => target.write(steps, { dryRun, scope });
    // In the scope, because a pool from `withActor` takes the actor from there.
    const outcomes = steps.length > 0 ? await history.run(scope, write) : [];
    const isStale = outcomes.some(({ status }) => status === "stale");
    if (!isStale || count === MAX_PLANS) return resultOf(steps, outcomes);
    await target.prepare();
  }
}

async function findMatches(job: Job, conditions: Conditions): Promise<Matched[]> {
  const { storage, signal } = job;
  const { limit = Infinity } = conditions;
  const records = new Map<string, Matched>();
  let count = 0;
  const matches = search("undo", storage, conditions, Math.min(limit, CHUNK_SIZE), { signal });
  for await (const { stored } of matches) {
    // A baseline only says what was there. Taking it back would delete the row.
    if (stored.origin !== "baseline") {
      const name = keyText(stored);
      // Cloned, because a storage may have sliced the key out of one text with the data.
      if (!records.has(name))
        records.set(name, {
          key: structuredClone({ type: stored.type, id: stored.id }),
          numbers: [],
        });
      records.get(name)!.numbers.push(stored.number);
      checkSize(job, records.size * RECORD_BYTES);
    }
    if (++count === limit) break;
  }
  return [...records.values()];
}

async function plan(job: Job, matched: Matched[]) {
  const { context, storage, target, writesTables, signal, onProgress } = job;
  const computedByType = new Map<string, string[]>();
  for (const { key } of matched) {
    if (!computedByType.has(key.type))
      computedByType.set(key.type, await target.computedFields(key.type));
  }

  const steps: Step[] = [];
  const conflicts: UndoConflict[] = [];
  let bytes = matched.length * RECORD_BYTES;
  for (let start = 0; start < matched.length; start += RECORDS_AT_ONCE) {
    signal?.throwIfAborted();
    const plans = await finishAll(
      matched.slice(start, start + RECORDS_AT_ONCE).map(({ key, numbers }) =>
        planRecord(storage, key, numbers, {
          rules: context.config.rulesFor(key.type),
          computed: computedByType.get(key.type)!,
          writesTables,
        }),
      ),
    );
    for (const [index, { step, conflict }] of plans.entries()) {
      if (conflict) conflicts.push(conflict);
      if (step) {
        steps.push(step);
        bytes += step.newest.data.length + step.data.length + step.exact.length;
        checkSize(job, bytes);
      }
      onProgress?.({ done: start + index + 1, total: matched.length });
    }
  }
  return { steps, conflicts };
}

function resultOf(steps: Step[], outcomes: StepOutcome[]): UndoResult {
  const result: UndoResult = { undone: [], conflicts: [] };
  for (const [index, outcome] of outcomes.entries()) {
    const { key, event } = steps[index]!;
    if (isRefusal(outcome)) {
      result.conflicts.push({ ...key, fields: outcome.fields, reason: outcome.reason });
      continue;
    }
    if (outcome.status === "written") result.undone.push({ ...key, event });
    if (outcome.notRestored.length > 0)
      (result.notRestored ??= []).push({ ...key, fields: outcome.notRestored });
  }
  return result.conflicts.length > 0 ? { undone: [], conflicts: result.conflicts } : result;
}

function checkSize({ maxBytes }: Job, bytes: number): void {
  if (bytes <= maxBytes) return;
  const reason = `the changes to take back are over ${maxBytes} bytes, and must all be in memory at once`;
  throw missingOption("TOO_LARGE", "Raise `maxBytes`, or narrow the query.", {
    option: "maxBytes",
    reason,
  });
}
