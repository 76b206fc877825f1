import { RevtrailError, type History, type Key, type StoredRevision } from "@revtrail/core";
import { inChunks, invalid, nameOf, sessionOf, type Connection } from "@revtrail/core/internal";
import { flawBetween } from "./flaws.js";
import { fromLine } from "./line.js";
import { allOf, CHUNK, groupByRecord } from "./selection.js";

type Lines = Iterable<string> | AsyncIterable<string>;
type Entry = StoredRevision & { line: number };

export interface ImportResult {
  imported: number;
  /** Lines that were not stored. The storage has them already, unless they count in `pruned`. */
  skipped: number;
  /** How many of the skipped are older than their record's oldest revision. Missing if none. */
  pruned?: number;
}

/** What one record's lines in a chunk come to. */
interface Plan {
  fresh: Entry[];
  pruned: number;
  clash?: { entry: Entry; reason: string };
}

/**
 * Stores the lines of an export with their numbers, times and ids unchanged. It stops at the first
 * line that is damaged or does not fit, with all before it stored, and can then be run again.
 */
export async function importHistory<Types>(
  history: History<Types, unknown>,
  lines: Lines,
): Promise<ImportResult> {
  const connection = sessionOf(history).connect();
  if (!isIterable(lines)) throw invalid("lines", "a list or a stream of lines");

  // An error waits here until the lines before it are stored.
  const errors: unknown[] = [];
  let [read, imported, pruned] = [0, 0, 0];
  for await (const chunk of inChunks(entriesOf(lines, errors), CHUNK)) {
    const plans = await allOf(
      groupByRecord(chunk).map(([key, entries]) => planFor(connection, key, entries)),
    );
    const [clash] = plans
      .flatMap(({ clash }) => clash ?? [])
      .sort((a, b) => a.entry.line - b.entry.line);
    const isDue = ({ line }: Entry) => !clash || line < clash.entry.line;
    const counts = await allOf(plans.map(({ fresh }) => storeAll(connection, fresh.filter(isDue))));
    if (clash) throw conflict(clash.entry, clash.reason);
    read += chunk.length;
    for (const count of counts) imported += count;
    for (const plan of plans) pruned += plan.pruned;
  }
  if (errors.length > 0) throw errors[0];
  return { imported, skipped: read - imported, ...(pruned > 0 && { pruned }) };
}

function isIterable(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return Symbol.iterator in value || Symbol.asyncIterator in value;
}

/** Ends at the first failure, which it adds to `errors`. */
async function* entriesOf(lines: Lines, errors: unknown[]): AsyncGenerator<Entry> {
  let line = 0;
  try {
    for await (const text of lines) {
      line++;
      if (typeof text !== "string")
        throw invalid("lines", "text, one line at a time, as `readline` gives it");
      if (text.trim() === "") continue;
      const stored = await fromLine(text.trim());
      if (typeof stored === "string")
        throw new RevtrailError("CORRUPT", `Line ${line} cannot be imported: ${stored}.`);
      yield { ...stored, line };
    }
  } catch (error) {
    errors.push(error);
  }
}

const TAKEN = "the storage has another revision with that number";

async function planFor(connection: Connection, key: Key, entries: Entry[]): Promise<Plan> {
  const newest = await connection.first(key, "newest");
  const behind = entries.filter(({ number }) => number <= (newest?.number ?? 0));
  const found = await allOf(behind.map(({ number }) => connection.get(key, number)));
  const present = new Map(found.map((stored) => [stored?.number, stored]));
  const oldest = present.has(undefined) ? await connection.first(key, "oldest") : undefined;

  const plan: Plan = { fresh: [], pruned: 0 };
  for (const entry of entries) {
    const { number, cid } = entry;
    const twin = present.get(number);
    const tip = plan.fresh.at(-1) ?? newest;
    let reason: string | undefined;
    if (twin) {
      if (twin.cid !== cid) reason = TAKEN;
    } else if (oldest && number < oldest.number) {
      // Nothing can be put in front of a trail. Of these, only the last can still be recognised.
      if (number === oldest.number - 1) reason = flawBetween(entry, oldest);
      plan.pruned++;
    } else if (tip && number !== tip.number + 1) {
      reason = `the trail ends at ${tip.number}, and only ${tip.number + 1} can follow`;
    } else if (!(reason = tip && flawBetween(tip, entry))) {
      plan.fresh.push(entry);
      present.set(number, entry);
    }
    if (reason) return { ...plan, clash: { entry, reason } };
  }
  return plan;
}

/** Counts those that it stored. Another import of the same lines may be storing the rest. */
async function storeAll(connection: Connection, entries: Entry[]): Promise<number> {
  let count = 0;
  for (const entry of entries) {
    const { line, ...stored } = entry;
    if (await connection.store(stored)) count++;
    else if ((await connection.get(stored, stored.number))?.cid !== stored.cid)
      throw conflict(entry, TAKEN);
  }
  return count;
}

function conflict(entry: Entry, reason: string): RevtrailError {
  return new RevtrailError(
    "CONFLICT",
    `Line ${entry.line}, ${nameOf(entry, entry.number)}, cannot be imported: ${reason}.`,
  );
}
