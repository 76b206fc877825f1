// `JSON.parse` rounds a number such as 12345678901234567890. Here it becomes exact text, as the
// value of a `bigint` or `numeric` column does.
import { isObject, setOwn } from "@revtrail/values";
import { randomUUID } from "node:crypto";
import type { NoteExact, ValuePath } from "../exact.js";

/** Has many digits, an exponent, or is a negative zero. It may also match inside a string. */
const MAY_BE_INEXACT = /(?:^|[:,[])\s*(?:-?[\d.]{16}|-?[\d.]+[eE]|-0(?![.\d]*[1-9]))/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Starts a string that stands for a number. No user's text can hold it. */
const MARKER = randomUUID();

export function parseJson(text: string, path: ValuePath, noteExact: NoteExact): unknown {
  if (!MAY_BE_INEXACT.test(text)) return JSON.parse(text);
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || isExact(token) ? token : `"${MARKER}${token}"`,
  );
  return marked === text ? JSON.parse(text) : unmark(JSON.parse(marked), path, noteExact);
}

function unmark(value: unknown, path: ValuePath, noteExact: NoteExact): unknown {
  if (typeof value === "string" && value.startsWith(MARKER)) {
    const digits = value.slice(MARKER.length);
    noteExact(path, digits);
    return digits;
  }
  if (Array.isArray(value)) return value.map((item, n) => unmark(item, [...path, n], noteExact));
  if (!isObject(value)) return value;
  for (const [key, item] of Object.entries(value)) {
    setOwn(value, key, unmark(item, [...path, key], noteExact));
  }
  return value;
}

/** Whether JavaScript prints the parsed number with the same value. */
function isExact(token: string): boolean {
  const number = Number(token);
  return Number.isFinite(number) && normalForm(token) === normalForm(String(number));
}

/** The same text for all ways to write one decimal number. */
function normalForm(text: string): string {
  const [, sign, whole, fraction = "", exponent = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(
    text,
  )!;
  const digits = (whole + fraction).replace(/^0+/, "");
  if (digits === "") return `${sign}0`;
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return `${sign}0.${digits.slice(0, end)}e${Number(exponent) + digits.length - fraction.length}`;
}
