import {
  RevtrailError,
  type History,
  type Id,
  type Key,
  type ProgressOptions,
} from "@revtrail/core";
import {
  about,
  checkCount,
  checkFlag,
  checkOptions,
  checkProgressOptions,
  contextOf,
  createWarn,
  enqueue,
  finishAll,
  invalidArgument,
  mergeScopes,
  nameOf,
  PROGRESS_OPTIONS,
  resolveOptions,
  typeText,
  walkTrail,
  type Attribution,
  type BoundStorage,
  type ResolvedOptions,
} from "@revtrail/core/internal";
import { missingOption, parseField } from "@revtrail/values";
import { parseSelection } from "../selection.js";
import { trailStarts } from "../trail-starts.js";
import { NewTrail } from "./new-trail.js";
import { createRemover, type Remover } from "./remover.js";
import { replacerFor, type Replace } from "./replace.js";

/** The options of `scrub`. Its progress counts records. */
export interface ScrubOptions extends Attribution, ProgressOptions {
  /** The type of the records. */
  type: string;
  /** Only this record. Leave the property out to scrub every record of the type. */
  id?: Id;
  /** The fields to take out, named as for `omit`. */
  fields: readonly string[];
  /** Fields to take out of each revision's meta, named in the same way. */
  metaFields?: readonly string[] | undefined;
  /** Count, but change nothing. */
  dryRun?: boolean | undefined;
  /** A trail is replaced in one step, so it must fit in memory. A larger one is refused. 64 MiB by default. */
  maxBytes?: number | undefined;
}

/** What `scrub` has changed. */
export interface ScrubResult {
  /** How many records had one of the fields in their past. */
  records: number;
  /** How many of their revisions had one. */
  revisions: number;
}

/** One call's options, checked. */
interface Job extends ProgressOptions {
  storage: BoundStorage;
  remover: Remover;
  /** Missing in a dry run. */
  replace: Replace | undefined;
  /** Those of the revision that says who scrubbed. */
  options: ResolvedOptions;
  maxBytes: number;
  warn: ReturnType<typeof createWarn>;
}

const OPTIONS = [
  "type",
  "id",
  "fields",
  "metaFields",
  "actor",
  "origin",
  "meta",
  "dryRun",
  "maxBytes",
];
const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;
/** How many records are scrubbed at the same time. Few, to leave connections for the app. */
const CONCURRENT_RECORDS = 4;
const MAX_ATTEMPTS = 500;

/**
 * Takes fields out of the past, permanently. Each trail that has one of them is rewritten with the same
 * numbers, times, actors and events, but with new ids. A revision is then appended that says who
 * scrubbed which fields. Each record changes atomically, and it is safe beside writers.
 *
 * It does not keep the fields out of later revisions. For that, add them to the type's `omit`.
 *
 * @example
 * ```ts
 * import { createHistory, scrub } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 7, name: "Ada", token: "s3cret" }, { type: "User" });
 *
 * await scrub(history, { type: "User", fields: ["token"], actor: "user:1" });
 * console.log((await history.of("User", 7).get(1))?.data); // → { id: 7, name: "Ada" }
 * ```
 */
export async function scrub<Types>(
  history: History<Types, unknown>,
  options: ScrubOptions,
): Promise<ScrubResult> {
  checkOptions(options, [...OPTIONS, ...PROGRESS_OPTIONS], "scrub");
  checkProgressOptions(options);
  const { fields, metaFields = [], maxBytes = DEFAULT_MAX_BYTES, actor, origin, meta } = options;
  const type = typeText(options.type);
  // A variable that is undefined by mistake must not turn one record into all.
  if ("id" in options && options.id === undefined)
    throw invalidArgument("id", "an id, or left out");
  checkFields("fields", fields);
  checkFields("metaFields", metaFields);
  if (fields.length + metaFields.length === 0)
    throw invalidArgument("fields", "at least one field");

  const context = contextOf(history);
  const storage = context.bindStorage();
  const replace = replacerFor(storage);
  const scrubbed = [...fields, ...metaFields.map((field) => `meta ${field}`)];
  const scope = mergeScopes(context.currentScope(), { actor, origin, meta });
  const job: Job = {
    storage,
    remover: createRemover(context, type, fields, metaFields),
    replace: checkFlag("dryRun", options.dryRun) ? undefined : replace,
    options: resolveOptions(context.config, scope, { meta: { scrubbed } }),
    maxBytes: checkCount("maxBytes", maxBytes, 1),
    warn: createWarn(),
    onProgress: options.onProgress,
    signal: options.signal,
  };
  return context.track(storage, scrubAll(job, parseSelection(options)));
}

function checkFields(option: string, fields: unknown): void {
  if (Array.isArray(fields) && fields.every(parseField)) return;
  throw invalidArgument(option, "a list of field names or JSON Pointers");
}

async function scrubAll(job: Job, selected: Partial<Key>): Promise<ScrubResult> {
  const { storage, signal, onProgress, maxBytes } = job;
  const result = { records: 0, revisions: 0 };
  let done = 0;

  for await (const starts of trailStarts("scrub", storage, selected, { signal })) {
    while (starts.length > 0) {
      signal?.throwIfAborted();
      const keys = starts.splice(0, CONCURRENT_RECORDS).map(({ key }) => key);
      // Records that are scrubbed together share the memory. One that needs more than its share runs alone.
      const share = maxBytes / keys.length;
      const counts = await finishAll(keys.map((key) => scrubRecord(job, key, share)));
      for (const [index, key] of keys.entries()) {
        let count = counts[index]!;
        if (count === "too large" && share < maxBytes)
          count = await scrubRecord(job, key, maxBytes);
        if (count === "too large") throw tooLarge(key, maxBytes);
        if (count > 0) result.records++;
        result.revisions += count;
        onProgress?.({ done: ++done });
      }
    }
  }
  return result;
}

/** Returns how many revisions had one of the fields. This process's other writes to the record wait. */
function scrubRecord(job: Job, key: Key, maxBytes: number): Promise<number | "too large"> {
  const { storage, remover, replace, options } = job;
  return enqueue(storage, key, async () => {
    let trail = new NewTrail(remover, options, maxBytes);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      // After a lost race, only the winners' revisions are read, so that a busy record gets its turn.
      const range = { order: "oldest", after: trail.last?.number } as const;
      for await (const stored of walkTrail(storage, key, range)) {
        if (!(await trail.add(stored))) break;
      }
      if (await trail.isOutdated(storage)) {
        trail = new NewTrail(remover, options, maxBytes);
        continue;
      }
      trail.throwIfDamaged();
      if (trail.changedCount === 0) return 0;
      if (trail.isTooLarge) return "too large";
      if (replace && !(await replace(await trail.finish(), trail.last!.cid))) continue;

      const place = trail.placeOfLeftover();
      if (place) job.warn("REVTRAIL_SECRET_NOT_HIDDEN", leftoverMessage(key, place), place);
      return trail.changedCount;
    }
    const message = `Gave up on scrubbing ${nameOf(key)}: other writers kept coming first. Try again.`;
    throw new RevtrailError("CONFLICT", message, about(key));
  });
}

/** It does not name the record, whose id may be that very value. */
function leftoverMessage({ type }: Key, place: string): string {
  return `A value that is scrubbed from a ${type} is also in its ${place}, where it stays.`;
}

function tooLarge(key: Key, maxBytes: number): RevtrailError {
  const reason = `the trail of ${nameOf(key)} is over ${maxBytes} bytes, and must be in memory at once`;
  const details = { option: "maxBytes", reason, ...about(key) };
  return missingOption("TOO_LARGE", "Raise `maxBytes`, or prune it first.", details);
}
