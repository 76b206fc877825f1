import { createHistory, type History } from "@revtrail/entry";
import { storeEdit, type Edit } from "./data/edit.js";
import type { Database } from "./databases/database.js";
import { expectCount } from "./expect-count.js";

/** One way of recording edits. Calling it sets up empty tables under this namespace. */
export type Contender = (namespace: string) => Promise<Turn>;

/** One contender's part in one round. */
export interface Turn {
  /** Only this is timed, and `catchUp`. */
  write: (edit: Edit) => Promise<unknown>;
  /** Waits for work that goes on in the background. */
  catchUp?: () => Promise<void>;
  /** Checks that the server has the rows for these edits, and then drops the tables. */
  finish(edits: Edit[]): Promise<void>;
}

/** Opens a history and reads once, so that its table and indexes exist before any timing. */
export async function openHistory(
  database: Database,
  namespace: string,
  { compact = false, isIndexed = false } = {},
): Promise<History> {
  const history = createHistory({ storage: database.storage(namespace, isIndexed), compact });
  await history.of("none", "none").newest();
  return history;
}

export function baselineOn(database: Database): Contender {
  return async (namespace) => ({
    write: await database.baseline(namespace),
    finish: (edits) => checkAndDrop(database, namespace, edits.length),
  });
}

export function revtrailOn(database: Database, { compact = false } = {}): Contender {
  return async (namespace) => {
    const history = await openHistory(database, namespace, { compact });
    return {
      write: (edit) => storeEdit(history, edit),
      finish: (edits) => checkAndDrop(database, namespace, edits.length),
    };
  };
}

export async function checkAndDrop(database: Database, namespace: string, rows: number) {
  expectCount(`Rows of ${namespace} in ${database.name}`, await database.count(namespace), rows);
  await database.drop(namespace);
}
