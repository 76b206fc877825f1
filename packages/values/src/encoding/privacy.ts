import { patternsUnder, type Pattern } from "../patterns.js";

/** One entry of a type's `omit` or `redact`. */
export interface PrivacyPattern extends Pattern {
  action: "omit" | "redact";
  /** The entry as a warning names it. */
  rule: string;
}

/** What remains of the privacy rules, for the value at hand. */
export type Privacy = readonly PrivacyPattern[];

/** A key with dots, as some ORMs return for a joined column, is also taken for a nested one. */
export function privacyUnder(patterns: Privacy, key: string | number): Privacy {
  const remaining = patternsUnder(patterns, key);
  if (patterns.length === 0 || typeof key !== "string" || !key.includes(".")) return remaining;
  // A Set, because `**` comes through both ways, and would double at each level.
  return [...new Set([...remaining, ...key.split(".").reduce(patternsUnder, patterns)])];
}

/** What to do with the current value. `omit` wins. */
export function actionHere(patterns: Privacy) {
  let result: PrivacyPattern["action"] | undefined;
  for (const { keys, action } of patterns)
    if (keys.length === 0 && result !== "omit") result = action;
  return result;
}

/** Whether a rule omits or redacts the value at this path, or one that holds it. */
export function isHidden(privacy: Privacy, path: readonly (string | number)[]): boolean {
  return path.some((key) => actionHere((privacy = privacyUnder(privacy, key))));
}

/** The keys of a pattern that start at the current value. */
export function keysFromHere({ keys }: Pattern): string[] {
  return keys.filter((key) => key !== "**");
}

/**
 * For each field that a `redact` rule leads into, but that `toJSON` has left out of `json`, a pattern
 * that redacts the whole field. Its changes must still show.
 */
export function hiddenSecrets(patterns: Privacy, json: Record<string, unknown>): PrivacyPattern[] {
  return patterns.flatMap((pattern) => {
    const [key = "*"] = keysFromHere(pattern);
    const isHidden = pattern.action === "redact" && key !== "*" && json[key] === undefined;
    return isHidden ? { ...pattern, keys: [key] } : [];
  });
}
