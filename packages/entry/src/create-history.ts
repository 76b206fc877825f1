import { compact } from "@revtrail/compact";
import * as core from "@revtrail/core";
import { checkOptions, HISTORY_OPTIONS, type Data } from "@revtrail/core/internal";
import type { PostgresClient } from "@revtrail/postgres";
import { storageFor, type UrlOptions } from "./urls.js";

export interface HistoryOptions<Types = Record<string, Data>>
  extends Omit<core.HistoryOptions<Types>, "storage">, UrlOptions {
  /** A URL or a Storage. `REVTRAIL_URL` by default. */
  storage?: string | core.Storage;
  /** Store most revisions as deltas. */
  compact?: boolean;
}

/** What a transaction's work is given. Annotate its parameter to get your driver's own types. */
export interface TransactionHandles {
  /** On Postgres. */
  client: PostgresClient;
  /** On MongoDB: a ClientSession. Typed so that it fits wherever the driver takes one, installed or not. */
  session: never;
}

const URL_OPTIONS = ["namespace", "adapters", "setup", "indexData", "timeout"] as const;

/** Connects on first use. */
export function createHistory<Types = Record<string, Data>>(
  options: HistoryOptions<NoInfer<Types>> = {},
): core.History<Types, TransactionHandles> {
  checkOptions(
    options,
    [...HISTORY_OPTIONS, ...URL_OPTIONS, "compact"],
    "createHistory",
    "INVALID_CONFIG",
  );
  const {
    storage: given = globalThis.process?.env.REVTRAIL_URL,
    compact: compacted = false,
    namespace,
    adapters,
    setup,
    indexData,
    timeout,
    ...rest
  } = options;
  const refuse = (message: string) => new core.RevtrailError("INVALID_CONFIG", message);

  // Never memory by default: that would lose an audit trail in silence.
  if (!given)
    throw refuse(
      'No storage is set. Pass `storage`, such as "postgres://localhost/app" or "memory:", or set REVTRAIL_URL.',
    );
  if (typeof compacted !== "boolean") throw refuse("The option `compact` must be true or false.");
  const unused =
    typeof given !== "string" &&
    URL_OPTIONS.find((name) => name !== "adapters" && options[name] !== undefined);
  if (unused)
    throw refuse(
      `The option \`${unused}\` goes with a URL. With a Storage, give it to the adapter.`,
    );

  const storage =
    typeof given === "string"
      ? storageFor(given, { namespace, adapters, setup, indexData, timeout })
      : given;
  return core.createHistory<Types, TransactionHandles>({
    ...rest,
    storage: (compacted ? compact(storage) : storage) as core.Storage<TransactionHandles>,
  });
}
