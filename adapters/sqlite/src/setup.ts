import { RevtrailError } from "@revtrail/core";
import { atomically, type Connection, type Connections } from "./connection.js";
import { messageOf, type SqliteDatabase } from "./driver.js";
import { VALUE_COLUMNS, type Layout, type ValueColumn } from "./layout.js";
import { SELECT_LIST } from "./rows.js";

/** Checks the database on first use, and creates the table and its indexes if they are missing. */
export interface Setup {
  ensure(connection: Connection): void;
  /** Any process may have created such an index, whatever this one's options are. Known after `ensure`. */
  isIndexed: (column: ValueColumn) => boolean;
}

export function createSetup(
  connections: Connections,
  layout: Layout,
  { mayCreate, toIndex }: { mayCreate: boolean; toIndex: ValueColumn[] },
): Setup {
  let done = false;
  let indexed: ValueColumn[] = [];

  /** Looks again once it has the lock, because another process may have been faster. */
  function createIfMissing(connection: Connection, exists: () => boolean, sql: string): void {
    if (exists()) return;
    connections.enableWal(connection.database);
    atomically(connection, () => exists() || connection.database.exec(sql));
  }

  return {
    isIndexed: (column) => indexed.includes(column),

    ensure(connection) {
      if (done) return;
      const { database } = connection;
      const tableExists = () => hasRevisionsTable(database, layout);
      const indexExists = (column: ValueColumn) =>
        prepareIfExists(database, `SELECT 1 FROM ${layout.nameFor(column)}`) !== null;

      checkEncoding(database);
      if (mayCreate) {
        createIfMissing(connection, tableExists, layout.dropLeftoversSql + layout.createSql);
        for (const column of toIndex) {
          createIfMissing(connection, () => indexExists(column), layout.valueIndexSql[column]);
        }
      } else if (!tableExists()) {
        throw missingTable(layout);
      }
      indexed = VALUE_COLUMNS.filter(indexExists);
      // A rollback would undo what the app's transaction has created.
      done = !database.inTransaction;
    },
  };
}

/** Converting to UTF-16 replaces some characters, and the revision would no longer match its cid. */
function checkEncoding(database: SqliteDatabase): void {
  const encoding = String(database.pragma("encoding", { simple: true }));
  if (encoding === "UTF-8") return;
  const message = `The SQLite database has the encoding ${encoding}, which cannot hold every text. Use a file in UTF-8.`;
  throw new RevtrailError("INVALID_CONFIG", message);
}

/** Throws if the name is taken by another table. */
function hasRevisionsTable(database: SqliteDatabase, { namespace, table }: Layout): boolean {
  const nameIsTaken = (problem: string, cause?: unknown) =>
    new RevtrailError("INVALID_CONFIG", `${problem}. Choose another \`namespace\`.`, { cause });

  const [column] = prepareIfExists(database, `SELECT * FROM ${table}`)?.columns() ?? [];
  if (!column) return false;
  try {
    database.prepare(`SELECT row_id, short_cid, ${SELECT_LIST} FROM ${table}`);
  } catch (cause) {
    if (!messageOf(cause).startsWith("no such column")) throw cause;
    throw nameIsTaken(`The SQLite table ${table} is not a table of revisions`, cause);
  }
  if (column.table === namespace) return true;
  throw nameIsTaken(`SQLite ignores case, so ${table} would share the table "${column.table}"`);
}

/**
 * The checks only prepare their statements. Running one inside the app's transaction would fix its
 * snapshot, and it could then no longer wait for another process's write.
 */
function prepareIfExists(database: SqliteDatabase, sql: string) {
  try {
    return database.prepare(sql);
  } catch (error) {
    if (messageOf(error).startsWith("no such table")) return null;
    throw error;
  }
}

function missingTable({ table }: Layout): RevtrailError {
  const cause = Object.assign(new Error(`no such table: ${table}`), { code: "REVTRAIL_NO_TABLE" });
  const message = `The SQLite database has no table ${table}, and \`setup\` is off. Run the SQL of \`sqliteSchema\` on it.`;
  return new RevtrailError("STORAGE", message, { cause });
}
