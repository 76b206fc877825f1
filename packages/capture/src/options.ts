import { connectionSettings } from "@revtrail/adapter-kit";
import {
  asStorageError,
  checkFunctionOptions,
  checkShortText,
  invalidOption,
  type Config,
} from "@revtrail/core/internal";
import { isPlainObject, RevtrailError } from "@revtrail/values";
import type { CaptureOptions } from "./api.js";

export type Settings = ReturnType<typeof settingsOf>;

/** Checks the options, and fills in their defaults. `tablesOption` is `tables` or `collections`. */
export function settingsOf(
  options: CaptureOptions & { url?: string | undefined },
  { tablesOption, ...names }: { owner: string; clientOption: string; tablesOption: string },
) {
  const otherOptions = ["setup", "worker", "onError", tablesOption];
  const connection = connectionSettings(options, { ...names, otherOptions });
  const { setup = true, worker = true, onError = logError } = options;
  for (const [name, value] of Object.entries({ setup, worker })) {
    if (typeof value !== "boolean") throw invalidOption(name, "true or false");
  }
  checkFunctionOptions("", { onError });

  // With nothing to set up, a worker can record whatever is captured already.
  const tables: unknown = Reflect.get(options, tablesOption);
  const typeByName =
    tables === undefined && !setup ? new Map<string, string>() : parseTables(tablesOption, tables);

  return {
    ...connection,
    setup,
    worker,
    typeByName,
    /** Passes a failure to `onError`. It never throws. */
    report(this: void, error: unknown): void {
      const tell = async () => onError(asStorageError(error));
      tell().catch(logError);
    },
  };
}

export function parseTables(option: string, tables: unknown): Map<string, string> {
  const entries = isPlainObject(tables) ? Object.entries(tables) : [];
  if (entries.length === 0) {
    throw invalidOption(option, 'an object with a type for each name, such as { posts: "Post" }');
  }
  const typeByName = new Map<string, string>();
  for (const [name, type] of entries) {
    checkShortText(`each name in ${option}`, name, "INVALID_CONFIG");
    typeByName.set(name, checkShortText(`${option}.${name}`, type, "INVALID_CONFIG"));
  }
  if (new Set(typeByName.values()).size < typeByName.size) {
    throw invalidOption(option, "an object in which each name has a type of its own");
  }
  return typeByName;
}

function logError(error: unknown): void {
  console.error("revtrail capture:", error);
}

/** A type's `omit` and `redact` rules as text, to keep in the database. */
export function privacyRulesOf(config: Config, type: string): string[] {
  const rules = config.rulesFor(type).privacy.map(({ action, keys, skipsIndexes }) => {
    return `${action} ${skipsIndexes ? keys.join(".") : JSON.stringify(keys)}`;
  });
  return [...new Set(rules)].sort();
}

/**
 * The error for a history that lacks a rule which the table was set up with, if it does. Its worker
 * would store a secret in clear.
 */
export function missingRuleError(config: Config, type: string, rules: string[]) {
  const own = privacyRulesOf(config, type);
  const missing = rules.find((rule) => !own.includes(rule));
  if (missing === undefined) return undefined;
  const message =
    `The capture of ${type} was set up with the rule \`${missing}\`, which this history lacks. ` +
    "Give it the same `types`. To drop all rules, first take capture off the table.";
  return new RevtrailError("INVALID_CONFIG", message);
}
