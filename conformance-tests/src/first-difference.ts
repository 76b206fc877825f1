import { isDeepStrictEqual } from "node:util";

interface Difference {
  /** As in `[2].fields`. Empty if the two differ at the top. */
  path: string;
  actual: unknown;
  expected: unknown;
}

/** Stands for a property that is not there, which is not the same as one that is `undefined`. */
export const ABSENT = Symbol("absent");

/**
 * The innermost place where two values first differ. Arrays of primitives are kept whole, since
 * their neighbours explain more than one element does. The class of a row does not matter.
 */
export function firstDifference(
  actual: unknown,
  expected: unknown,
  path = "",
): Difference | undefined {
  if (isRow(actual) && isRow(expected)) {
    for (const name of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
      const inner = firstDifference(own(actual, name), own(expected, name), `${path}.${name}`);
      if (inner) return inner;
    }
    return undefined;
  }
  if (Array.isArray(actual) && Array.isArray(expected) && actual.length === expected.length) {
    for (const [index, element] of expected.entries()) {
      const inner = firstDifference(actual[index], element, `${path}[${index}]`);
      if (inner) return typeof element === "object" ? inner : { path, actual, expected };
    }
    return undefined;
  }
  return isDeepStrictEqual(actual, expected) ? undefined : { path, actual, expected };
}

const isRow = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]";

const own = (row: Record<string, unknown>, name: string) =>
  Object.hasOwn(row, name) ? row[name] : ABSENT;
