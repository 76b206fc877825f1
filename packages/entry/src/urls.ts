import type { Storage } from "@revtrail/core";
import { memoryStorage } from "@revtrail/memory";
import { mongodbStorage } from "@revtrail/mongodb/storage";
import { postgresStorage } from "@revtrail/postgres";
import { redisStorage } from "@revtrail/redis";
import { sqliteStorage } from "@revtrail/sqlite";
import { missingOption } from "@revtrail/values";

/** Passed on to the adapter that a URL selects. An adapter ignores those that it has no use for. */
export interface AdapterSettings {
  /** The table, collection or key prefix. `revisions` by default. */
  namespace?: string | undefined;
  /** Set to false to create no table or index, if your migrations do that. */
  setup?: boolean | undefined;
  /** Index the data for queries with `where`. This makes writes slower. */
  indexData?: boolean | undefined;
  /** Index the meta, for queries such as `{ meta: { transaction } }`. This makes writes slower. */
  indexMeta?: boolean | undefined;
  /** How many milliseconds a call waits for a server that does not answer. 5000 by default. */
  timeout?: number | undefined;
}

type Adapter = (url: string, settings: AdapterSettings) => Storage;

export interface UrlOptions extends AdapterSettings {
  /** Adapters for more URL schemes, by the scheme without its colon. */
  adapters?: Record<string, Adapter> | undefined;
}

// Each adapter loads its driver on first use, so importing them all costs almost nothing.
const postgres: Adapter = (url, settings) => postgresStorage({ url, ...settings });
const mongodb: Adapter = (url, settings) => mongodbStorage({ url, ...settings });
const redis: Adapter = (url, { namespace, timeout }) => redisStorage({ url, namespace, timeout });

const BUILT_IN: Record<string, Adapter> = {
  memory: () => memoryStorage(),
  postgres,
  postgresql: postgres,
  redis,
  rediss: redis,
  "redis+sentinel": redis,
  "rediss+sentinel": redis,
  mongodb,
  "mongodb+srv": mongodb,
  sqlite: (url, settings) => sqliteStorage({ url, ...settings }),
};

export function storageForUrl(
  url: string,
  adapters: UrlOptions["adapters"],
  settings: AdapterSettings,
): Storage {
  const entries = Object.entries({ ...BUILT_IN, ...adapters });
  const byScheme = new Map(entries.map(([name, adapter]) => [name.toLowerCase(), adapter]));
  const [, schemeAsWritten, rest] = /^([a-z][a-z\d+.-]*):(.*)$/is.exec(url.trim()) ?? [];
  const scheme = schemeAsWritten?.toLowerCase();
  const adapter = scheme && byScheme.get(scheme);
  if (typeof adapter === "function") return adapter(`${scheme}:${rest}`, settings);

  // The message quotes only the scheme, as the rest may hold a password.
  const problem = scheme ? `the unknown scheme "${scheme}:"` : "no scheme";
  const schemes = [...byScheme.keys()].map((name) => `${name}:`).join(", ");
  throw missingOption("INVALID_CONFIG", "For any other, add an adapter to `adapters`.", {
    option: "adapters",
    reason: `the storage URL has ${problem}. Use one of ${schemes}`,
  });
}
