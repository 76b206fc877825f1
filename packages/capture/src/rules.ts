// The database keeps the rules that a table was set up with. A worker whose history lacks one of them
// would store a secret in clear, or store the same values in another form. So it records nothing.
import { createWarn, type Config } from "@revtrail/core/internal";
import { privacyUnder, RevtrailError, toPointer, type Privacy } from "@revtrail/values";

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

/** Rules go by the type. Under the table's name they would hide nothing. */
export function refuseRulesUnderTableNames(config: Config, typeByName: Map<string, string>): void {
  const types = new Set(typeByName.values());
  const hasOwnRules = (type: string) =>
    config.rulesFor(type).privacy.some(({ isGeneral }) => !isGeneral);
  for (const [name, type] of typeByName) {
    if (!hasOwnRules(name) || types.has(name) || hasOwnRules(type)) continue;
    const message = `The rules in \`types.${name}\` would hide nothing, because ${name} is captured as ${type}. Move them to \`types.${type}\`.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  }
}

/**
 * An ORM's name for a field is often not the column's. A rule that matches no column may also be for
 * one that a migration is about to add, so that is only a warning.
 */
export function checkRulesAgainstColumns(config: Config, type: string, columns: string[]): void {
  const { privacy } = config.rulesFor(type);
  const simplify = (name: string) => name.replaceAll("_", "").toLowerCase();
  const isCovered = (column: string, rules: Privacy) =>
    privacyUnder(
      rules.filter(({ isGeneral }) => !isGeneral),
      column,
    ).length > 0;

  for (const pattern of privacy) {
    if (pattern.isGeneral || columns.some((column) => isCovered(column, [pattern]))) continue;
    const problem = `${pattern.rule} matches no column`;
    const meant = columns.find((column) => simplify(column) === simplify(pattern.keys[0]!));
    if (meant !== undefined && !isCovered(meant, privacy)) {
      const message = `${problem}, so ${meant} would be stored in clear. Use the column's name.`;
      throw new RevtrailError("INVALID_CONFIG", message);
    }
    createWarn()(
      "REVTRAIL_SECRET_NOT_HIDDEN",
      `${problem}. The columns are: ${columns.join(", ")}.`,
    );
  }
}
