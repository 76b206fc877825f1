import { DELTA_START } from "@revtrail/core/internal";
import { countLeading, MAX_DATA_BYTES } from "@revtrail/values";

// A delta is a list of steps that build a text from a base. To make one, the base is cut into
// pieces, which are indexed by hash. A window then slides over the text with a rolling hash, and
// where it finds a piece, the match is extended in both directions. Lengths are in UTF-16 code units.

/** Text to insert, or a range to copy from the base. */
type Step = string | [start: number, length: number];

interface Match {
  baseStart: number;
  textStart: number;
  length: number;
}

/** The length of a piece, and of the window. A shorter copy would hardly save anything. */
const WINDOW = 16;
/** A match may lose one code unit at each end, to keep a surrogate pair whole. */
const MIN_MATCH_LENGTH = WINDOW - 2;
const HASH_FACTOR = 31;
/** The weight in the hash of the character that leaves the window: the factor to the power 16. */
const LEAVING_WEIGHT = Array.from({ length: WINDOW }).reduce<number>(
  (power) => Math.imul(power, HASH_FACTOR),
  1,
);

export function isDelta(data: unknown): boolean {
  return typeof data === "string" && data.startsWith(DELTA_START);
}

/** JSON text from which `applyDelta` rebuilds `text`, character for character. */
export function deltaOf(base: string, text: string): string {
  const pieces = indexPieces(base);
  const steps: Step[] = [];
  let covered = 0; // the steps so far build `text` up to here
  let lastCopyEnd = 0; // in `base`
  let hash = 0;

  for (let last = 0; last < text.length; last++) {
    const first = last + 1 - WINDOW;
    hash = addToHash(hash, text.charCodeAt(last));
    if (first < covered) continue; // the window is not full yet
    if (first > covered) hash = (hash - Math.imul(text.charCodeAt(first - 1), LEAVING_WEIGHT)) | 0;
    const starts = pieces.get(hash);
    if (!starts) continue;

    // Repetitive data has a piece in many places. The likeliest are those just past the last copy.
    const next = countLeading(starts, (start) => start < lastCopyEnd);
    const candidates = [...starts.slice(next, next + 8), ...starts.slice(0, Math.min(next, 2))];
    const best = candidates
      .map((start) => extendMatch(base, start, text, first, covered))
      .reduce((a, b) => (b.length > a.length ? b : a));
    if (best.length < MIN_MATCH_LENGTH) continue;

    if (best.textStart > covered) steps.push(text.slice(covered, best.textStart));
    steps.push([best.baseStart, best.length]);
    covered = best.textStart + best.length;
    lastCopyEnd = best.baseStart + best.length;
    // Start a new window after the copy.
    last = covered - 1;
    hash = 0;
  }
  if (covered < text.length || steps.length === 0) steps.push(text.slice(covered));
  return DELTA_START + JSON.stringify(steps).slice("[".length);
}

/** Returns `undefined` if the delta is damaged, or cannot have been made from this base. */
export function applyDelta(base: string, delta: string): string | undefined {
  const steps = parseSteps(delta);
  const fitsBase = (step: Step) => typeof step === "string" || step[0] + step[1] <= base.length;
  if (!steps?.every(fitsBase)) return undefined;
  return steps
    .map((step) => (typeof step === "string" ? step : base.slice(step[0], step[0] + step[1])))
    .join("");
}

/** The length of the text that a delta builds, or 0 if it is damaged. */
export function rebuiltLength(delta: string): number {
  return totalLength(parseSteps(delta) ?? []);
}

/** Returns `undefined` if the delta is damaged. */
function parseSteps(delta: string): Step[] | undefined {
  let steps: unknown[];
  try {
    steps = (JSON.parse(delta) as unknown[]).slice(1);
  } catch {
    return undefined;
  }
  if (!steps.every(isStep)) return undefined;
  // A short delta can copy its base any number of times, but no record is longer than this.
  return totalLength(steps) <= MAX_DATA_BYTES ? steps : undefined;
}

function isStep(step: unknown): step is Step {
  if (typeof step === "string") return true;
  const isCount = (value: unknown) => Number.isInteger(value) && (value as number) >= 0;
  return Array.isArray(step) && isCount(step[0]) && isCount(step[1]);
}

function totalLength(steps: Step[]): number {
  return steps.reduce((sum, step) => sum + (typeof step === "string" ? step.length : step[1]), 0);
}

function addToHash(hash: number, code: number): number {
  return (Math.imul(hash, HASH_FACTOR) + code) | 0;
}

/** For each hash, where the pieces of the base that have it start, in ascending order. */
function indexPieces(base: string): Map<number, number[]> {
  const pieces = new Map<number, number[]>();
  for (let start = 0; start + WINDOW <= base.length; start += WINDOW) {
    let hash = 0;
    for (let i = start; i < start + WINDOW; i++) hash = addToHash(hash, base.charCodeAt(i));
    const starts = pieces.get(hash);
    if (starts) starts.push(start);
    else pieces.set(hash, [start]);
  }
  return pieces;
}

/**
 * Extends a match forwards, and backwards as far as `textLimit`. It never splits a surrogate pair,
 * because the text that is inserted around it must be well-formed.
 */
function extendMatch(
  base: string,
  baseIndex: number,
  text: string,
  textIndex: number,
  textLimit: number,
): Match {
  const isSameAt = (offset: number) =>
    base.charCodeAt(baseIndex + offset) === text.charCodeAt(textIndex + offset);
  const splitsPair = (offset: number) => (text.charCodeAt(textIndex + offset) & 0xfc00) === 0xdc00;
  // Offsets from the two indexes.
  let start = 0;
  let end = 0;
  while (textIndex + end < text.length && isSameAt(end)) end++;
  while (textIndex + start > textLimit && isSameAt(start - 1)) start--;
  if (splitsPair(start)) start++;
  if (splitsPair(end)) end--;
  return { baseStart: baseIndex + start, textStart: textIndex + start, length: end - start };
}
