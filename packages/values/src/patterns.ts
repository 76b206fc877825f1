import type { Path } from "./paths.js";

/**
 * A field rule, as a path in which `*` matches any key and `**` any number of keys. While a record
 * is walked, each value is given what remains of the patterns that have matched so far.
 */
export interface Pattern {
  keys: Path;
  /** It is aimed at no one field: it is for all types, starts with `*`, or has `**`. */
  isGeneral: boolean;
  /** It was written with dots, as in `sessions.token`, so it also looks through lists. */
  skipsIndexes?: boolean;
}

/** What remains of the patterns for the value under `key`. An index must be given as a number. */
export function patternsUnder<P extends Pattern>(
  patterns: readonly P[],
  key: string | number,
): readonly P[] {
  if (patterns.length === 0) return patterns;
  return patterns.flatMap((pattern) => {
    const [first, ...keys] = pattern.keys;
    const rest = { ...pattern, keys };
    if (first === "**") return [pattern, ...patternsUnder([rest], key)];
    const matches = first === "*" || first === `${key}` ? [rest] : [];
    return pattern.skipsIndexes && typeof key === "number" ? [pattern, ...matches] : matches;
  });
}

/** Whether a pattern has matched to its end, and so names the current value. */
export function matchesHere(patterns: readonly Pattern[]): boolean {
  return patterns.some(({ keys }) => keys.length === 0);
}
