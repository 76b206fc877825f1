// The database keeps the rules that a table was set up with. A worker whose history lacks one of them
// would store a secret in clear, or store the same values in another form. So it records nothing.
import type { Config } from "@revtrail/core/internal";
import { RevtrailError, toPointer } from "@revtrail/values";

/** A type's `omit` and `redact` rules, as text. */
export function privacyRulesOf(config: Config, type: string): string[] {
  const rules = config.rulesFor(type).privacy.map(({ action, keys, skipsIndexes }) => {
    return `${action} ${skipsIndexes ? keys.join(".") : toPointer(keys)}`;
  });
  return [...new Set(rules)].sort();
}

/** The same, and whether the history has codecs for MongoDB's values. */
export function allRulesOf(config: Config, type: string): string[] {
  const hasBsonCodecs = config.codecs.some(({ name }) => name === "ObjectId");
  return [...privacyRulesOf(config, type), ...(hasBsonCodecs ? ["codecs bsonCodecs"] : [])];
}

/** The error for a history that lacks one of the stored rules, if it does. */
export function missingRuleError(config: Config, type: string, stored: string[]) {
  const own = allRulesOf(config, type);
  const missing = stored.find((rule) => !own.includes(rule));
  if (missing === undefined) return undefined;
  const message =
    `The capture of ${type} was set up with the rule \`${missing}\`, which this history lacks. ` +
    "Give it the app's options. To drop all rules, first take capture off with `remove`.";
  return new RevtrailError("INVALID_CONFIG", message);
}

/**
 * The set-up replaces the stored rules with the history's. But a history with no rules at all is most
 * likely a script's, which must not remove the app's.
 */
export function refuseToDropAllRules(config: Config, type: string, stored: string[]): void {
  const error = config.privacyOf ? undefined : missingRuleError(config, type, stored);
  if (error) throw error;
}
