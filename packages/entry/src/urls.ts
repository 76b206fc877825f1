import { RevtrailError, type Storage } from "@revtrail/core";
import { memoryStorage } from "@revtrail/memory";
import { mongodbStorage } from "@revtrail/mongodb/storage";
import { postgresStorage } from "@revtrail/postgres";
import { redisStorage } from "@revtrail/redis";

/** Passed on to the adapter that a URL picks. One that has no use for an option ignores it. */
export interface AdapterSettings {
  /** The table, collection or key prefix. `revisions` by default. */
  namespace?: string;
  /** Set to false to create no table or index. */
  setup?: boolean;
  /** Index the data for `where`, at the price of slower writes. */
  indexData?: boolean;
  /** How many milliseconds the server may stay silent before a call fails. 5000 by default. */
  timeout?: number;
}

type Adapter = (url: string, settings: AdapterSettings) => Storage;

export interface UrlOptions extends AdapterSettings {
  /** More URL schemes, by their name without the colon. */
  adapters?: Record<string, Adapter>;
}

// Each adapter loads its driver on first use, so importing them all costs next to nothing.
const postgres: Adapter = (url, settings) => postgresStorage({ url, ...settings });
const mongodb: Adapter = (url, settings) => mongodbStorage({ url, ...settings });
const redis: Adapter = (url, { namespace, timeout }) => redisStorage({ url, namespace, timeout });

const BUILT_IN: Record<string, Adapter> = {
  memory: () => memoryStorage(),
  postgres,
  postgresql: postgres,
  redis,
  rediss: redis,
  mongodb,
  "mongodb+srv": mongodb,
};

export function storageFor(given: string, { adapters, ...settings }: UrlOptions): Storage {
  const known = new Map(
    Object.entries({ ...BUILT_IN, ...adapters }).map(([name, adapter]) => [
      name.toLowerCase(),
      adapter,
    ]),
  );
  // Only the scheme is ever quoted, as the rest may hold a password.
  const [, written, rest] = /^([a-z][a-z\d+.-]*):(.*)$/is.exec(given.trim()) ?? [];
  const scheme = written?.toLowerCase();
  const adapter = scheme && known.get(scheme);
  if (typeof adapter === "function") return adapter(`${scheme}:${rest}`, settings);

  const problem = scheme ? `the unknown scheme "${scheme}:"` : "no scheme";
  const schemes = [...known.keys()].map((name) => `${name}:`).join(", ");
  throw new RevtrailError(
    "INVALID_CONFIG",
    `The storage URL has ${problem}. Use one of ${schemes} or add it to \`adapters\`.`,
  );
}
