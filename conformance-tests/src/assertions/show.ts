import { inspect } from "node:util";
import { ABSENT, firstDifference } from "./first-difference.js";

const MAX_CHARACTERS = 80;
const MAX_ELEMENTS = 12;

/** Formats a value on one line, and shortens long strings and arrays. */
export function show(value: unknown): string {
  if (value === ABSENT) return "no such property";
  return inspect(value, {
    breakLength: Infinity,
    compact: true,
    depth: 4,
    maxArrayLength: MAX_ELEMENTS,
    maxStringLength: MAX_CHARACTERS,
  });
}

/** Formats two different values. Long strings and arrays are shown around the first difference. */
export function showPair(actual: unknown, expected: unknown): { actual: string; expected: string } {
  if (typeof actual === "string" && typeof expected === "string") {
    return showAroundDifference(actual, expected, MAX_CHARACTERS, "characters");
  }
  if (Array.isArray(actual) && Array.isArray(expected)) {
    return showAroundDifference(actual, expected, MAX_ELEMENTS, "elements");
  }
  return { actual: show(actual), expected: show(expected) };
}

type Sequence = string | unknown[];

function showAroundDifference(actual: Sequence, expected: Sequence, width: number, unit: string) {
  const commonLength = Math.min(actual.length, expected.length);
  const same = (a: unknown, b: unknown) => a === b || !firstDifference(a, b);
  let index = 0;
  while (index < commonLength && same(actual[index], expected[index])) index++;

  const start = index < width ? 0 : index - width / 2;
  const excerpt = (whole: Sequence) => {
    const part = show(whole.slice(start, start + width));
    if (start === 0 && whole.length <= width) return part;
    return `${part} (from index ${start} of ${whole.length} ${unit})`;
  };
  return { actual: excerpt(actual), expected: excerpt(expected) };
}
