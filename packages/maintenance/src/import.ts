import { RevtrailError, type History, type Key, type StoredRevision } from "@revtrail/core";
import { inChunks, invalid, nameOf, sessionOf, type Connection } from "@revtrail/core/internal";
import { flawBetween } from "./flaws.js";
import { fromLine } from "./line.js";
import { allOf, CHUNK, groupByRecord } from "./selection.js";

type Lines = Iterable<string> | AsyncIterable<string>;
type Entry = StoredRevision & { line: number };

/** What one record's lines in a chunk come to. */
interface Plan {
  key: Key;
  fresh: Entry[];
  clash?: { entry: Entry; reason: string };
}

/**
 * Stores the lines of an export with their numbers, times and ids unchanged. It stops at the first
 * line that is damaged or does not fit, with all before it stored, and can then be run again.
 */
export async function importHistory<Types>(
  history: History<Types, unknown>,
  lines: Lines,
): Promise<{ imported: number; skipped: number }> {
  const connection = sessionOf(history).connect();
  if (
    typeof lines !== "object" ||
    !(Symbol.iterator in Object(lines) || Symbol.asyncIterator in Object(lines))
  ) {
    throw invalid("lines", "a list or a stream of lines");
  }

  // Kept until the lines before it are stored.
  let stop: { error: unknown } | undefined;
  async function* entries(): AsyncGenerator<Entry> {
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
      stop = { error };
    }
  }

  let imported = 0;
  let read = 0;
  for await (const chunk of inChunks(entries(), CHUNK)) {
    const plans = await allOf(
      groupByRecord(chunk).map(([key, group]) => planFor(connection, key, group)),
    );
    const [clash] = plans
      .flatMap(({ clash }) => clash ?? [])
      .sort((a, b) => a.entry.line - b.entry.line);
    const end = clash?.entry.line ?? Infinity;
    const counts = await allOf(
      plans.map(({ key, fresh }) =>
        storeAll(
          connection,
          key,
          fresh.filter(({ line }) => line < end),
        ),
      ),
    );
    if (clash) throw conflict(clash.entry, clash.reason);
    for (const count of counts) imported += count;
    read += chunk.length;
  }
  if (stop) throw stop.error;
  return { imported, skipped: read - imported };
}

const TAKEN = "the storage has another revision with that number";

async function planFor(connection: Connection, key: Key, entries: Entry[]): Promise<Plan> {
  const newest = await connection.first(key, "newest");
  const present = await allOf(
    entries.map(async ({ number }) =>
      number <= (newest?.number ?? 0) ? connection.get(key, number) : undefined,
    ),
  );

  const fresh: Entry[] = [];
  for (const [index, entry] of entries.entries()) {
    const tip = fresh.at(-1) ?? newest;
    let reason: string | undefined;
    if (tip && entry.number <= tip.number) {
      const twin = present[index] ?? fresh.find(({ number }) => number === entry.number);
      if (twin?.cid === entry.cid) continue;
      reason = twin
        ? TAKEN
        : "the storage's trail starts later, and older revisions cannot be put in front of it";
    } else if (tip) {
      reason =
        entry.number === tip.number + 1
          ? flawBetween(tip, entry)
          : `the trail ends at ${tip.number}, so there would be a gap`;
    }
    if (reason) return { key, fresh, clash: { entry, reason } };
    fresh.push(entry);
  }
  return { key, fresh };
}

async function storeAll(connection: Connection, key: Key, entries: Entry[]): Promise<number> {
  let count = 0;
  for (const entry of entries) {
    const { line, ...stored } = entry;
    if (await connection.store(stored)) count++;
    else if ((await connection.get(key, stored.number))?.cid !== stored.cid)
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
