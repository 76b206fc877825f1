import { inspect } from "node:util";
import { ABSENT, firstDifference } from "./first-difference.js";

const CHARACTERS = 80;
const ELEMENTS = 12;

/** A value on one line, cut short where it is long. */
export function show(value: unknown): string {
  if (value === ABSENT) return "no such property";
  return inspect(value, {
    breakLength: Infinity,
    compact: true,
    depth: 4,
    maxArrayLength: ELEMENTS,
    maxStringLength: CHARACTERS,
  });
}

/** Two values that differ. Long strings and arrays are cut down to the part where they part ways. */
export function showPair(actual: unknown, expected: unknown): { actual: string; expected: string } {
  if (typeof actual === "string" && typeof expected === "string") {
    return around(actual, expected, CHARACTERS, "characters");
  }
  if (Array.isArray(actual) && Array.isArray(expected)) {
    return around(actual, expected, ELEMENTS, "elements");
  }
  return { actual: show(actual), expected: show(expected) };
}

type Sequence = string | unknown[];

function around(actual: Sequence, expected: Sequence, width: number, unit: string) {
  const shared = Math.min(actual.length, expected.length);
  const same = (a: unknown, b: unknown) => a === b || !firstDifference(a, b);
  let index = 0;
  while (index < shared && same(actual[index], expected[index])) index++;

  const start = index < width ? 0 : index - width / 2;
  const cut = (whole: Sequence) => {
    const part = show(whole.slice(start, start + width));
    if (start === 0 && whole.length <= width) return part;
    return `${part} (from index ${start} of ${whole.length} ${unit})`;
  };
  return { actual: cut(actual), expected: cut(expected) };
}
