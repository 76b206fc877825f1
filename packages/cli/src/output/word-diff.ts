import { diffWordsWithSpace } from "diff";
import { green, red } from "./colour.js";
import { commonEnds } from "./common-ends.js";
import { escapeText } from "./escape.js";

/** Returns how much work a comparison may still take. */
export type Limits = () => { maxEditLength: number; timeout: number };

/** How many unchanged characters are shown on each side of a change. */
const CONTEXT_LENGTH = 40;
/** Anything longer, such as base64, is cut like any other text. */
const MAX_WORD_LENGTH = 40;
/** With less in common, the marks are harder to read than the two texts. */
const MIN_SHARE_UNCHANGED = 0.5;

interface Part {
  value: string;
  added?: boolean;
  removed?: boolean;
}

/**
 * Returns lines in which changes are marked as `[-old-]{+new+}`, as git marks them. Returns
 * `undefined` if the texts differ too much.
 */
export function formatWordDiff(
  before: string,
  after: string,
  limits: Limits,
): string[] | undefined {
  const parts = partsOf(before, after, limits);
  if (!parts) return undefined;
  const unchanged = parts.filter(({ added, removed }) => !added && !removed);
  const unchangedLength = unchanged.reduce((sum, { value }) => sum + value.length, 0);
  const shorter = Math.min(before.length, after.length);
  if (unchangedLength === 0 || unchangedLength < MIN_SHARE_UNCHANGED * shorter) return undefined;

  const marked = parts.map(({ value, added, removed }, index) => {
    if (removed) return mark(value, (text) => red(`[-${text}-]`));
    if (added) return mark(value, (text) => green(`{+${text}+}`));
    const context = keepEnds(value, { start: index > 0, end: index < parts.length - 1 });
    return context.split("\n").map(escapeText).join("\n");
  });
  return marked.join("").split("\n");
}

/** Only what lies between the common ends is compared, so one edit in a huge text is quick. */
function partsOf(before: string, after: string, limits: Limits): Part[] | undefined {
  if (limits().timeout <= 0) return undefined; // splitting into words does not check the time
  const common = commonEnds(before, after);
  const start = common.start - lengthOfCutWord(before, common.start - 1, -1, common.start);
  const end = common.end - lengthOfCutWord(before, before.length - common.end, 1, common.end);
  const middleOf = (text: string) => text.slice(start, text.length - end);
  const middle = diffWordsWithSpace(middleOf(before), middleOf(after), limits());
  if (!middle) return undefined;
  const head = { value: before.slice(0, start) };
  const tail = { value: before.slice(before.length - end) };
  return [head, ...middle, tail].filter(({ value }) => value !== "");
}

/** How far a word reaches from `index` into a common end, which must not stop inside that word. */
function lengthOfCutWord(text: string, index: number, step: 1 | -1, maxLength: number): number {
  let length = 0;
  for (; length < maxLength; length++) {
    const codeUnit = text[index + step * length]!;
    // Scripts without letter case often have no spaces, so there each character counts as a word.
    const isInWord = length < MAX_WORD_LENGTH && /[\p{Cased_Letter}\p{N}]/u.test(codeUnit);
    const isSurrogate = /\p{Cs}/u.test(codeUnit);
    if (!isInWord && !isSurrogate) break;
  }
  return length;
}

/** A changed line break is shown as ↵, because it would otherwise be invisible. */
function mark(text: string, enclose: (text: string) => string): string {
  const lines = text.replaceAll("\n", "↵\n").split("\n");
  return lines.map((line) => line && enclose(escapeText(line))).join("\n");
}

/** Shortens a long text to the ends that are asked for. It drops a character that is cut in half. */
export function keepEnds(text: string, { start, end }: { start: boolean; end: boolean }): string {
  if (text.length <= 2 * CONTEXT_LENGTH) return text;
  const head = start ? text.slice(0, CONTEXT_LENGTH).replace(/\p{Cs}$/u, "") : "";
  const tail = end ? text.slice(-CONTEXT_LENGTH).replace(/^\p{Cs}/u, "") : "";
  return `${head}…${tail}`;
}
