import {
  RevtrailError,
  type History,
  type ProgressOptions,
  type StoredRevision,
} from "@revtrail/core";
import {
  about,
  checkFlag,
  checkOptions,
  checkProgressOptions,
  contextOf,
  finishAll,
  HeaderStorage,
  inChunks,
  invalidArgument,
  nameOf,
  PROGRESS_OPTIONS,
  withProgress,
  type Warnings,
} from "@revtrail/core/internal";
import {
  dryRunTarget,
  NUMBER_TAKEN,
  planImport,
  realTarget,
  type Entry,
  type Target,
} from "./import-plan.js";
import { parseLine } from "./line.js";
import { CHUNK_SIZE, groupByRecord } from "./selection.js";
import { checkLines, type Lines } from "./text-lines.js";

/** The options of `importHistory`. Its progress counts lines. */
export interface ImportOptions extends ProgressOptions {
  /** Check every line and count, but write nothing. It keeps each new line's hashes in memory. */
  dryRun?: boolean | undefined;
}

/** What `importHistory` did. */
export interface ImportResult {
  /** How many revisions were stored. */
  imported: number;
  /** How many were not. The storage has them already, unless they count in `pruned`. */
  skipped: number;
  /** How many of the skipped are older than their record's oldest revision. Missing if none. */
  pruned?: number;
}

/**
 * Stores the lines of an export with their numbers, times and ids unchanged. It skips those that
 * the storage already has, so it is safe to run again.
 *
 * It stops at the first line that is damaged (`CORRUPT`) or does not fit its trail (`CONFLICT`).
 * All lines before that one are stored, and the error has the fields `line` and `reason`.
 */
export async function importHistory<Types>(
  history: History<Types, unknown>,
  lines: Lines,
  options: ImportOptions = {},
): Promise<ImportResult> {
  const context = contextOf(history);
  const storage = new HeaderStorage(context.bindStorage());
  checkLines("lines", lines);
  checkOptions(options, ["dryRun", ...PROGRESS_OPTIONS], "importHistory");
  checkProgressOptions(options);
  const target = checkFlag("dryRun", options.dryRun) ? dryRunTarget(storage) : realTarget(storage);
  const { warnings } = context.config;
  return context.track(storage, importLines(target, withProgress(lines, options), warnings));
}

async function importLines(
  target: Target,
  lines: Lines,
  warnings?: Warnings,
): Promise<ImportResult> {
  // An error in reading waits here until the lines before it are stored.
  const readErrors: unknown[] = [];
  const entries = readEntries(lines, readErrors);
  const total = { imported: 0, skipped: 0, pruned: 0 };
  for await (const chunk of inChunks(entries, CHUNK_SIZE)) {
    for (const entry of chunk) warnings?.checkTime(entry);
    const { imported, pruned } = await importChunk(target, chunk);
    total.imported += imported;
    total.skipped += chunk.length - imported;
    total.pruned += pruned;
  }
  if (readErrors.length > 0) throw readErrors[0];
  return total.pruned > 0 ? total : { imported: total.imported, skipped: total.skipped };
}

/** Ends at the first failure, and adds it to `errors`. */
async function* readEntries(lines: Lines, errors: unknown[]): AsyncGenerator<Entry> {
  let line = 0;
  try {
    for await (const text of lines) {
      line++;
      if (typeof text !== "string")
        throw invalidArgument("lines", "text, one line at a time, as `readline` yields it");
      if (text.trim() === "") continue;
      const parsed = await parseLine(text.trim());
      if (!parsed.isValid) throw damagedLine(line, parsed.reason, parsed.revision);
      yield { ...parsed.revision, line };
    }
  } catch (error) {
    errors.push(error);
  }
}

async function importChunk(target: Target, chunk: Entry[]) {
  const plans = await finishAll(
    groupByRecord(chunk).map(({ key, items }) => planImport(target, key, items)),
  );
  const [conflict] = plans
    .flatMap(({ conflict }) => conflict ?? [])
    .sort((a, b) => a.entry.line - b.entry.line);
  const isBeforeConflict = ({ line }: Entry) => !conflict || line < conflict.entry.line;
  const counts = await finishAll(
    plans.map(({ toStore, isNewRecord }) =>
      storeEntries(target, toStore.filter(isBeforeConflict), { isNewRecord }),
    ),
  );
  if (conflict) throw conflictingLine(conflict.entry, conflict.reason);
  return {
    imported: counts.reduce((sum, count) => sum + count, 0),
    pruned: plans.reduce((sum, { pruned }) => sum + pruned, 0),
  };
}

/** Returns how many it stored. Another import of the same lines may be storing the rest. */
async function storeEntries(
  target: Target,
  entries: Entry[],
  { isNewRecord }: { isNewRecord: boolean },
): Promise<number> {
  let count = 0;
  for (const entry of entries) {
    const { line, ...revision } = entry;
    if (await target.store(revision, { startsTrail: isNewRecord && entry === entries[0] })) {
      count++;
      continue;
    }
    const rival = await target.get(revision, revision.number);
    if (!rival) throw conflictingLine(entry, "its trail changed during the import. Run it again");
    if (rival.cid !== revision.cid) throw conflictingLine(entry, NUMBER_TAKEN);
  }
  return count;
}

function damagedLine(line: number, reason: string, parsed: Partial<StoredRevision> = {}) {
  const { type, id, number } = parsed;
  const namesRevision =
    typeof type === "string" && typeof id === "string" && typeof number === "number";
  const details = { line, reason, ...(namesRevision && about({ type, id }, number)) };
  return new RevtrailError("CORRUPT", `Line ${line} cannot be imported: ${reason}.`, details);
}

function conflictingLine(entry: Entry, reason: string): RevtrailError {
  const { line, number } = entry;
  const message = `Line ${line}, ${nameOf(entry, number)}, cannot be imported: ${reason}.`;
  return new RevtrailError("CONFLICT", message, { line, reason, ...about(entry, number) });
}
