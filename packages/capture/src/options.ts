import { connectionSettings } from "@revtrail/adapter-kit";
import {
  asStorageError,
  checkFunctionOptions,
  checkShortText,
  invalidOption,
} from "@revtrail/core/internal";
import { isPlainObject } from "@revtrail/values";
import type { CaptureOptions } from "./api.js";

export type Settings = ReturnType<typeof settingsOf>;

interface OptionNames {
  owner: string;
  /** `pool` or `db`. */
  clientOption: string;
  /** `tables` or `collections`. */
  tablesOption: string;
  /** The caller checks these itself. */
  ownOptions?: string[];
}

/** Checks the options, and fills in their defaults. */
export function settingsOf(
  options: CaptureOptions & { url?: string | undefined },
  { tablesOption, ownOptions = [], ...names }: OptionNames,
) {
  const otherOptions = ["setup", "worker", "onError", tablesOption, ...ownOptions];
  const connection = connectionSettings(options, { ...names, otherOptions });
  const setup = parseFlag("setup", options.setup);
  const worker = parseFlag("worker", options.worker);
  const { onError = logError } = options;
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

/** Each of capture's flags is on by default. */
export function parseFlag(option: string, value: unknown = true): boolean {
  if (typeof value !== "boolean") throw invalidOption(option, "true or false");
  return value;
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
