import { diffWordsWithSpace } from "diff";

export interface Piece {
  kind: "same" | "removed" | "added";
  text: string;
}

/** Longer stretches between the first and the last difference are not compared. */
const MAX_COMPARED_LENGTH = 100_000;
const LIMITS = { maxEditLength: 400, timeout: 50 };
/** With less in common, two texts are easier to read apart. */
const MIN_SHARE_IN_COMMON = 0.3;
const MAX_WORD_LENGTH = 40;

/** Compares two texts word by word. Returns `undefined` if that would not help the reader. */
export function diffWords(before: string, after: string): Piece[] | undefined {
  const [start, end] = commonEnds(before, after);
  const [old = "", now = ""] = [before, after].map((text) => text.slice(start, text.length - end));
  if (old.length + now.length > MAX_COMPARED_LENGTH) return undefined;
  const middle = diffWordsWithSpace(old, now, LIMITS);
  if (!middle) return undefined;

  const pieces: Piece[] = [
    { kind: "same", text: before.slice(0, start) },
    ...middle.map(({ added, removed, value }): Piece => ({
      kind: added ? "added" : removed ? "removed" : "same",
      text: value,
    })),
    { kind: "same", text: before.slice(before.length - end) },
  ];
  const inCommon = pieces.reduce(
    (sum, { kind, text }) => sum + (kind === "same" ? text.length : 0),
    0,
  );
  const hasWords = /\s/.test(before) || before.length > MAX_WORD_LENGTH;
  const isHelpful =
    hasWords && inCommon > MIN_SHARE_IN_COMMON * Math.min(before.length, after.length);
  return isHelpful ? joinNeighbours(pieces.filter(({ text }) => text !== "")) : undefined;
}

/** Changed words with only a space between them read better as one change. */
function joinNeighbours(pieces: Piece[]): Piece[] {
  const joined: Piece[] = [];
  let [removed, added] = ["", ""];
  function endChange(): void {
    // A space at the end of both is no part of the change.
    const endsWithSpace = removed.endsWith(" ") && added.endsWith(" ");
    if (endsWithSpace) [removed, added] = [removed.slice(0, -1), added.slice(0, -1)];
    if (removed) joined.push({ kind: "removed", text: removed });
    if (added) joined.push({ kind: "added", text: added });
    if (endsWithSpace) joined.push({ kind: "same", text: " " });
    [removed, added] = ["", ""];
  }
  for (const [index, piece] of pieces.entries()) {
    const { kind, text } = piece;
    const isBetweenChanges =
      text === " " && removed + added !== "" && (pieces[index + 1]?.kind ?? "same") !== "same";
    if (kind === "same" && !isBetweenChanges) {
      endChange();
      joined.push(piece);
      continue;
    }
    if (kind !== "added") removed += text;
    if (kind !== "removed") added += text;
  }
  endChange();
  return joined;
}

/** The lengths of the start and the end that both texts share, each given back to a space if one is near. */
function commonEnds(a: string, b: string): [start: number, end: number] {
  const shortest = Math.min(a.length, b.length);
  let start = 0;
  let end = 0;
  while (start < shortest && a[start] === b[start]) start++;
  while (end < shortest - start && a.at(-end - 1) === b.at(-end - 1)) end++;

  const wordBefore = /\S*$/.exec(a.slice(Math.max(start - MAX_WORD_LENGTH, 0), start))![0];
  const wordAfter = /^\S*/.exec(a.slice(a.length - end, a.length - end + MAX_WORD_LENGTH))![0];
  return [start - wordBefore.length, end - wordAfter.length];
}
