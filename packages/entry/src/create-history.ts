import { compact } from "@revtrail/compact";
import * as core from "@revtrail/core";
import type { Data } from "@revtrail/core";
import {
  checkOptions,
  createHistoryWith,
  HISTORY_OPTIONS,
  invalidOption,
} from "@revtrail/core/internal";
import { describeOrmInstance } from "@revtrail/orm";
import type { PostgresClient } from "@revtrail/postgres";
import type { SqliteDatabase } from "@revtrail/sqlite";
import { withBuiltInCodecs } from "./built-in-codecs.js";
import { storageForUrl, type UrlOptions } from "./urls.js";

/** The options of `createHistory`. `Types` maps each type's name to its record. */
export interface HistoryOptions<Types = Record<string, Data>>
  extends Omit<core.HistoryOptions<Types>, "storage">, UrlOptions {
  /**
   * Where the revisions are kept: a Storage, or a URL that starts with `postgres:`, `redis:`,
   * `mongodb:`, `sqlite:` or `memory:`. By default, the environment variable `REVTRAIL_URL`.
   */
  storage?: string | core.Storage | undefined;
  /** Store most revisions as deltas, to save space. Every reader must then set this too. */
  compact?: boolean | undefined;
}

/** What `transaction` passes to its callback. Annotate the parameter to get your driver's types. */
export interface TransactionHandles {
  /** On Postgres: the client to run the app's own statements on. */
  client: PostgresClient;
  /** On MongoDB: the ClientSession. Typed `never`, which fits every version of the driver, or none. */
  session: never;
  /** On SQLite: the `better-sqlite3` Database to run the app's own statements on. */
  database: SqliteDatabase;
}

const OPTIONS = [
  ...HISTORY_OPTIONS,
  "namespace",
  "adapters",
  "setup",
  "indexData",
  "indexMeta",
  "timeout",
  "compact",
];

/**
 * Creates a history, which keeps the revisions of any number of records. Create one when the app
 * starts, and share it. It connects on first use, and creates its table or indexes then.
 *
 * @typeParam Types Maps each type's name to its record. Leave it out to accept any object.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 *
 * interface Post {
 *   id: number;
 *   title: string;
 * }
 * const history = createHistory<{ Post: Post }>({ storage: "postgres://localhost/app" });
 *
 * await history.store({ id: 1, title: "Hello" }, { type: "Post", actor: "user:7" });
 * const revision = await history.of("Post", 1).current();
 * console.log(revision?.data.title, revision?.actor); // → Hello user:7
 * await history.close();
 * ```
 */
export function createHistory<Types = Record<string, Data>>(
  options: HistoryOptions<NoInfer<Types>> = {},
): core.History<Types, TransactionHandles> {
  checkOptions(options, OPTIONS, "createHistory", "INVALID_CONFIG");
  const {
    storage: urlOrStorage = globalThis.process?.env.REVTRAIL_URL,
    compact: isCompact = false,
    namespace,
    adapters,
    setup,
    indexData,
    indexMeta,
    timeout,
    ...coreOptions
  } = options;
  if (typeof isCompact !== "boolean") throw invalidOption("compact", "true or false");

  const settings: UrlOptions = { namespace, adapters, setup, indexData, timeout };
  // Left out unless it is set: an app's own adapter may refuse a setting that it does not know.
  if (indexMeta !== undefined) settings.indexMeta = indexMeta;
  const storage = openStorage(urlOrStorage, settings);
  const historyOptions = {
    ...coreOptions,
    storage: isCompact ? compact(storage) : storage,
    codecs: withBuiltInCodecs(coreOptions.codecs),
  } as core.HistoryOptions;
  const history = createHistoryWith(historyOptions, describeOrmInstance);
  return history as core.History<Types, TransactionHandles>;
}

function openStorage(
  urlOrStorage: string | core.Storage | undefined,
  { adapters, ...settings }: UrlOptions,
): core.Storage {
  // Memory is never the default: that would lose an audit trail without a word.
  if (!urlOrStorage) {
    throw new core.RevtrailError(
      "INVALID_CONFIG",
      'No storage is set. Pass `storage`, such as "postgres://localhost/app" or "memory:", or set REVTRAIL_URL.',
    );
  }
  if (typeof urlOrStorage === "string") return storageForUrl(urlOrStorage, adapters, settings);

  const [unused] = Object.entries(settings).find(([, value]) => value !== undefined) ?? [];
  if (unused === undefined) return urlOrStorage;
  const message = `The option \`${unused}\` goes with a URL. With a Storage, pass it to the adapter.`;
  throw new core.RevtrailError("INVALID_CONFIG", message);
}
