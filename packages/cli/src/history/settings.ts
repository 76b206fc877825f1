import type { HistoryOptions } from "@revtrail/entry";
import { Failure } from "../failure.js";
import type { GlobalFlags } from "../flags/shared.js";
import { loadModule } from "../load-module.js";
import { safe, withoutPasswords } from "../output/safe.js";

/** A flag comes first, then the config, then the environment. */
export async function settingsOf(flags: GlobalFlags): Promise<HistoryOptions> {
  const config =
    flags.config === undefined
      ? {}
      : await loadModule<HistoryOptions>(
          flags.config,
          "the options that the app gives to createHistory",
          (exported) => !("store" in exported),
        );
  return {
    ...config,
    storage: flags.url ?? config.storage ?? process.env.REVTRAIL_URL,
    namespace: flags.namespace ?? config.namespace,
    compact: flags.compact ?? config.compact,
  };
}

/** Names the storage in messages, with neither the URL's credentials nor its query. */
export function whereOf({ storage, namespace = "revisions" }: HistoryOptions): string {
  if (!storage)
    throw new Failure(
      "usage",
      "No storage is set.",
      "Pass --url or --config, or set REVTRAIL_URL.",
    );
  if (typeof storage !== "string") return "the config's storage";
  const server = withoutPasswords(storage).replace(/(?<=\/\/).*@/s, "");
  return safe(`${server.replace(/\?.*/s, "")} (namespace ${namespace})`);
}
