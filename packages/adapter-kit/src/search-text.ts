import type { ScanHints } from "@revtrail/core";

const MAX_CHARACTERS = 200;
const ARRAY_INDEX = /^(0|[1-9]\d*)$/;

/**
 * For one of a scan's `values` hints, returns a text that the `data` of every match contains.
 * Searching for it is much cheaper than parsing JSON, and rules out most revisions.
 *
 * Data that starts with `[` must pass without this test. It is a wrapper's own encoding.
 *
 * @example
 * ```ts
 * import { searchText } from "revtrail/adapter-kit";
 *
 * console.log(searchText({ path: ["author", "name"], value: "Ada" })); // → "name":"Ada"
 * ```
 */
export function searchText({ path, value }: NonNullable<ScanHints["values"]>[number]): string {
  const key = path.at(-1);
  // An array's items have no key in the text.
  const hasKey = key !== undefined && !ARRAY_INDEX.test(key);
  const text = hasKey ? `${JSON.stringify(key)}:${JSON.stringify(value)}` : JSON.stringify(value);
  // Cut between code points, so that no surrogate pair is split. Each is one or two code units.
  const codePoints = [...text.slice(0, MAX_CHARACTERS * 2)];
  return codePoints.slice(0, MAX_CHARACTERS).join("");
}
