import { diffArrays } from "diff";
import { cyan, dim, green, red } from "./colour.js";
import { commonEnds } from "./common-ends.js";
import { escapeText } from "./escape.js";
import { formatWordDiff, keepEnds, type Limits } from "./word-diff.js";

/** Up to this length, two texts of one line are easy to compare when they are shown whole. */
const MAX_SHORT_LENGTH = 80;
const CONTEXT_LINES = 2;
/** Beyond these, the rest of a text is shown as removed and added. That is longer, but as true. */
const MAX_EDITS = 2000;
const MAX_MS = 1000;

/** Lines that are unchanged, and then those that differ. */
interface Block {
  same: string[];
  removed: string[];
  added: string[];
}

export function isLongText(text: string): boolean {
  return text.length > MAX_SHORT_LENGTH || text.includes("\n");
}

/** Returns lines that are safe to print. Each starts with -, +, ~ for changed words, @ or a space. */
export function formatTextDiff(before: string, after: string): string[] {
  const deadline = performance.now() + MAX_MS;
  const limits: Limits = () => ({
    maxEditLength: MAX_EDITS,
    timeout: deadline - performance.now(),
  });
  const blocks = blocksOf(before.split("\n"), after.split("\n"), limits);
  const hasManyLines = before.includes("\n") || after.includes("\n");

  let lineNumber = 1;
  return blocks.flatMap((block, index) => {
    const { same, removed, added } = block;
    const isChange = removed.length + added.length > 0;
    const trailing = index === 0 ? [] : same.slice(0, CONTEXT_LINES);
    const leading = isChange ? same.slice(trailing.length).slice(-CONTEXT_LINES) : [];
    const startsHunk = isChange && (index === 0 || trailing.length + leading.length < same.length);
    const heading = cyan(`@ line ${lineNumber + same.length - leading.length}`);
    lineNumber += same.length + added.length;
    return [
      ...trailing.map(formatContext),
      ...(startsHunk && hasManyLines ? [heading] : []),
      ...leading.map(formatContext),
      ...formatChange(block, limits),
    ];
  });
}

function blocksOf(before: string[], after: string[], limits: Limits): Block[] {
  const parts = diffArrays(before, after, limits());
  if (!parts) return blocksByCommonEnds(before, after);
  const blocks: Block[] = [];
  for (const { value, added, removed } of parts) {
    const kind = added ? "added" : removed ? "removed" : "same";
    if (kind === "same" || blocks.length === 0) blocks.push({ same: [], removed: [], added: [] });
    blocks.at(-1)![kind] = value;
  }
  return blocks;
}

/** Treats all between the first and the last difference as changed. */
function blocksByCommonEnds(before: string[], after: string[]): Block[] {
  const { start, end } = commonEnds(before, after);
  const middleOf = (lines: string[]) => lines.slice(start, lines.length - end);
  return [
    { same: before.slice(0, start), removed: middleOf(before), added: middleOf(after) },
    { same: before.slice(before.length - end), removed: [], added: [] },
  ];
}

function formatContext(line: string): string {
  return dim(`  ${escapeText(keepEnds(line, { start: true, end: true }))}`);
}

function formatChange({ removed, added }: Block, limits: Limits): string[] {
  const isReplacement = removed.length > 0 && added.length > 0;
  const byWords = isReplacement && formatWordDiff(removed.join("\n"), added.join("\n"), limits);
  if (byWords) return byWords.map((line) => `~ ${line}`);
  return [
    ...removed.map((line) => red(`- ${escapeText(line)}`)),
    ...added.map((line) => green(`+ ${escapeText(line)}`)),
  ];
}
