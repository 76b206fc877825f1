import { isDeepStrictEqual } from "node:util";

interface Difference {
  /** For example `[2].fields`. Empty if the values differ at the top level. */
  path: string;
  actual: unknown;
  expected: unknown;
}

/** Marks a missing property, which differs from a property whose value is `undefined`. */
export const ABSENT = Symbol("absent");

/**
 * Returns the innermost place where two values first differ. For an array of primitives it returns
 * the whole array, because the neighbouring elements help to explain the difference. Objects are
 * compared by their properties alone, so a driver may return rows of its own class.
 */
export function firstDifference(
  actual: unknown,
  expected: unknown,
  path = "",
): Difference | undefined {
  if (isObject(actual) && isObject(expected)) {
    for (const name of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
      const inner = firstDifference(
        ownProperty(actual, name),
        ownProperty(expected, name),
        `${path}.${name}`,
      );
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

const isObject = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]";

const ownProperty = (object: Record<string, unknown>, name: string) =>
  Object.hasOwn(object, name) ? object[name] : ABSENT;
