// Finds the lines of a replay that an earlier run has stored. Times alone cannot tell, because lines
// may share one. So each record's lines are matched with its revisions, in order.
import type { History, Revision, Trail } from "@revtrail/entry";
import { badInput } from "../failure.js";
import type { Version, Versions } from "../input/versions.js";
import { nameOf } from "./names.js";
import { NumberTable } from "./number-table.js";
import { storeBatch } from "./store-records.js";

const RECORDS_AT_ONCE = 16;
/** How many lines of one record go into one dry run, and how many characters they may have. */
const MAX_LINES = 64;
const MAX_LENGTH = 256 * 1024;

/** A line, and the revision that it makes after the line before it, if it changes anything. */
interface Step {
  line: Version;
  revision: Revision | undefined;
}

interface Match {
  /** The offset of the last line that is stored. */
  lastOffset: number;
  /** The line after that, if the trail goes on with another revision than it would make. */
  mismatch?: { line: Version; stored: Revision };
}

/** Makes `versions` skip the lines that are stored already. It writes nothing. */
export async function skipStoredLines(
  history: History,
  versions: Versions,
  onProgress: () => void,
): Promise<void> {
  const { firstOffsets, linesFrom } = linkByRecord(versions);
  const lastStored = new NumberTable();
  let hasStoredLines = false;

  async function examine(firstOffset: number): Promise<void> {
    const first = versions.at(firstOffset);
    const offset = await lastStoredOffset(history, first, () => linesFrom(firstOffset));
    onProgress();
    if (offset === undefined) return;
    lastStored.set(first.key, offset);
    hasStoredLines = true;
  }

  for (let start = 0; start < firstOffsets.length; start += RECORDS_AT_ONCE) {
    const offsets = firstOffsets.slice(start, start + RECORDS_AT_ONCE);
    // All must end before an error closes the input, and the first record's error is reported.
    for (const outcome of await Promise.allSettled(offsets.map(examine)))
      if (outcome.status === "rejected") throw outcome.reason;
  }
  if (hasStoredLines) versions.skip(({ key, offset }) => offset <= (lastStored.get(key) ?? -1));
}

/** Links each line to the next one of its record, so that no record's lines need be in memory. */
function linkByRecord(versions: Versions) {
  const firstOffsets: number[] = [];
  const lastOffsets = new NumberTable();
  const nextOffsets = new NumberTable();
  for (const { key, offset } of versions) {
    const previous = lastOffsets.get(key);
    if (previous === undefined) firstOffsets.push(offset);
    else nextOffsets.set(String(previous), offset);
    lastOffsets.set(key, offset);
  }

  function* linesFrom(firstOffset: number): Generator<Version> {
    let offset: number | undefined = firstOffset;
    for (; offset !== undefined; offset = nextOffsets.get(String(offset)))
      yield versions.at(offset);
  }
  return { firstOffsets, linesFrom };
}

/** Returns the offset of the last of one record's lines that is stored, if any is. */
async function lastStoredOffset(
  history: History,
  first: Version,
  lines: () => Iterable<Version>,
): Promise<number | undefined> {
  const { type, id, at } = first.options;
  if (!at) return undefined;
  const trail = history.of(first.record, { type, id });
  const newest = await trail.newest();
  if (!newest || newest.at < at) return undefined;

  const [result] = await dryRun(history, first, []);
  const made = result!.revision;
  let longest: Match | undefined;
  for await (const start of revisionsAround(trail, at)) {
    // A first line that changed nothing has left no revision of its own.
    const isStart = start.at < at ? hasData(start, made) : isSameChange(start, made, at);
    if (!isStart) continue;
    const match = await matchFrom(trail, start, stepsOf(history, lines()));
    if (!match.mismatch) return match.lastOffset;
    if (!longest || match.lastOffset > longest.lastOffset) longest = match;
  }

  const canAllBeNew = at >= newest.at || hasData(newest, made);
  if (!longest?.mismatch || canAllBeNew) return undefined;
  const { line, stored } = longest.mismatch;
  const followsTrail = !line.options.at || line.options.at > newest.at;
  if (followsTrail) return longest.lastOffset;
  throw badInput(
    line.place,
    `it differs from ${nameOf(stored, stored.number)}, which is stored in its place.`,
    `A new line for this record must be later than ${newest.at.toISOString()}.`,
  );
}

/** Yields the revisions up to this time, starting with the one that was current just before it. */
async function* revisionsAround(trail: Trail, at: Date): AsyncGenerator<Revision> {
  let revision = (await trail.at(new Date(at.getTime() - 1))) ?? (await trail.oldest());
  for (; revision && revision.at <= at; revision = await trail.get(revision.number + 1))
    yield revision;
}

/** Follows the lines and the trail together, given that the first line belongs to `start`. */
async function matchFrom(
  trail: Trail,
  start: Revision,
  steps: AsyncIterable<Step>,
): Promise<Match> {
  let lastOffset = -1;
  let number = start.number;
  for await (const { line, revision } of steps) {
    if (revision) {
      const stored = await trail.get(++number);
      if (!stored) break;
      if (!isSameChange(stored, revision, line.options.at))
        return { lastOffset, mismatch: { line, stored } };
    }
    lastOffset = line.offset;
  }
  return { lastOffset };
}

/** The first line counts as stored, so its step has no revision. */
async function* stepsOf(history: History, lines: Iterable<Version>): AsyncGenerator<Step> {
  let parent: Version | undefined;
  for (const chunk of chunksOf(lines)) {
    const [, ...results] = await dryRun(history, (parent ??= chunk[0]!), chunk);
    for (const [index, line] of chunk.entries()) {
      const { changed, revision } = results[index]!;
      if (changed) parent = line;
      yield { line, revision: changed ? revision : undefined };
    }
  }
}

function* chunksOf(lines: Iterable<Version>): Generator<Version[]> {
  let chunk: Version[] = [];
  let length = 0;
  for (const line of lines) {
    chunk.push(line);
    length += line.length;
    if (chunk.length < MAX_LINES && length < MAX_LENGTH) continue;
    yield chunk;
    chunk = [];
    length = 0;
  }
  if (chunk.length > 0) yield chunk;
}

/** Applies the app's rules to `parent`, and to lines that follow it. Old times would be refused. */
function dryRun(history: History, parent: Version, lines: Version[]) {
  const batch = [parent, ...lines].map((line, index) => ({
    ...line,
    options: { ...line.options, at: undefined, force: index === 0 },
  }));
  return storeBatch(history, batch, { dryRun: true });
}

function hasData(stored: Revision, made: Revision): boolean {
  return stored.event !== "delete" && stored.contentId === made.contentId;
}

function isSameChange(stored: Revision, made: Revision, at: Date | undefined): boolean {
  const isSameTime = !at || at.getTime() === stored.at.getTime();
  const isSameAuthor = stored.actor === made.actor && stored.origin === made.origin;
  return isSameTime && isSameAuthor && hasData(stored, made);
}
