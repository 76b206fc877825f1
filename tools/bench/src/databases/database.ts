import type { Storage, StoredRevision } from "@revtrail/entry";
import type { Edit } from "../data/edit.js";

/** A temporary server, and the one pool or client through which all contenders reach it. */
export interface Database {
  name: string;
  /** Its version and durability. */
  description: string;
  url: string;
  /** `isIndexed` turns on `indexData` and `indexMeta`. */
  storage(namespace: string, isIndexed: boolean): Storage;
  /** Sets up the history table that a team would write by hand, and returns its write function. */
  baseline(namespace: string): Promise<(edit: Edit) => Promise<unknown>>;
  /** Bulk-loads one trail. Through the API, that would take a round trip for each revision. */
  load(namespace: string, revisions: StoredRevision[]): Promise<void>;
  /** Only where capture works. Makes a table of that many small rows. Returns what updates them all. */
  fillTable?(table: string, rows: number): Promise<() => Promise<unknown>>;
  /** Asks the server itself how many revisions, or baseline rows, it holds. */
  count(namespace: string): Promise<number>;
  drop(namespace: string): Promise<void>;
  /** Flushes pending writes, so that a contender is not slowed by the one before it. */
  checkpoint(): Promise<void>;
  close(): Promise<void>;
}

export interface Setup {
  /** Whether a write is on disk before it is acknowledged. */
  durable: boolean;
  /** The size of the pool. Redis always has one connection. */
  connections?: number;
  /** For MongoDB. By default, it is one if it is durable. */
  replicaSet?: boolean;
}

export type Open<Opened extends Database = Database> = (setup: Setup) => Promise<Opened>;

export const CONNECTIONS = 10;

export async function withDatabase<Opened extends Database, Result>(
  open: Open<Opened>,
  setup: Setup,
  work: (database: Opened) => Promise<Result>,
): Promise<Result> {
  const database = await open(setup);
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}

export function* chunksOf<Item>(items: Item[], size = 2000): Generator<Item[]> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}
