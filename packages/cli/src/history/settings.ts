import { maskPasswords } from "@revtrail/adapter-kit";
import type { HistoryOptions, Data } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { refuseExportFile, type GlobalFlags } from "../flags/shared.js";
import { loadModule } from "../load-module.js";
import { escapeText } from "../output/escape.js";

/**
 * Returns the options for `createHistory`. A flag wins over the config, which wins over
 * REVTRAIL_URL.
 */
export async function loadSettings(flags: GlobalFlags): Promise<HistoryOptions> {
  refuseExportFile(flags);
  const config = flags.config === undefined ? {} : await loadConfig(flags.config);
  return {
    ...config,
    storage: flags.url ?? config.storage ?? process.env.REVTRAIL_URL,
    namespace: flags.namespace ?? config.namespace,
    compact: flags.compact ?? config.compact,
  };
}

function loadConfig(path: string): Promise<HistoryOptions> {
  // An easy mistake is to export the history or the storage, and both have `store`.
  const isOptions = (exported: Data) => !("store" in exported);
  return loadModule(path, "the options that the app passes to createHistory", isOptions);
}

/** Names the storage for messages. The name has neither the URL's credentials nor its query. */
export function storageNameOf({ storage, namespace = "revisions" }: HistoryOptions): string {
  if (!storage) {
    const hint = "Pass --url or --config, or set REVTRAIL_URL.";
    throw new Failure("usage", "No storage is set.", hint);
  }
  if (typeof storage !== "string") return "the config's storage";
  // Mask first: a password in the query may hold an @, which would pass for the end of credentials.
  const masked = maskPasswords(storage, storage);
  const withoutCredentials = masked.replace(/(?<=\/\/).*@/s, "");
  const withoutQuery = withoutCredentials.replace(/\?.*/s, "");
  return escapeText(`${withoutQuery} (namespace ${namespace})`);
}
