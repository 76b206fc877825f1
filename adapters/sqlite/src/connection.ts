import { once, storageError, type ConnectionSettings } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { loadDriver, type Driver, type SqliteDatabase, type SqliteStatement } from "./driver.js";
import { explain, IN_MEMORY, openFile, pathOf } from "./file.js";
import { createRetry } from "./lock.js";

/** One open connection. */
export interface Connection {
  database: SqliteDatabase;
  /** Keeps the statement for the next call. Its integers are numbers, whatever the app has set. */
  prepare: (sql: string) => SqliteStatement;
}

/** Runs synchronous statements on a connection, and again for as long as the database is busy. */
export type Run = <Result>(
  work: (connection: Connection) => Result,
  /** When the call began to wait, by `performance.now()`. */
  startedAt?: number,
) => Promise<Result>;

export interface Connections {
  /** For reads outside a transaction. With a file of its own, no open transaction holds them up. */
  onReader: Run;
  onWriter: Run;
  /** Whether the two are one connection. */
  isShared: boolean;
  /** Puts a file that the storage has opened into WAL mode. Call it before each write. */
  enableWal(database: SqliteDatabase): void;
  close(): void;
}

/** The driver's defaults would lose the last commits in a power cut, and leave removed rows readable. */
const OWN_SETTINGS = "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON";

/** Connects on first use. `mayCreate` says whether a missing file is created. */
export function connect(
  { url, timeout }: ConnectionSettings,
  { callerOwned, mayCreate }: { callerOwned: SqliteDatabase | undefined; mayCreate: boolean },
): Connections {
  if (callerOwned) return borrow(callerOwned, timeout);
  const path = pathOf(url!);
  const driver = once(loadDriver);
  const opened: SqliteDatabase[] = [];
  let isClosed = false;
  let isWal = false;

  function createOwnRun(): Run {
    let Database: Driver | undefined;
    let connection: Connection | undefined;
    let isConfigured = false;
    const retry = createRetry(timeout, () => connection && versionOf(connection));

    function open(): Connection {
      if (isClosed) throw new RevtrailError("STORAGE", "This storage is closed. Create a new one.");
      if (!connection) {
        connection = connectionTo(openFile(Database!, path, mayCreate));
        opened.push(connection.database);
      }
      // A step of its own, because it can find the database busy.
      if (!isConfigured) connection.database.exec(OWN_SETTINGS);
      isConfigured = true;
      return connection;
    }

    return async (work, startedAt = performance.now()) => {
      Database ??= await driver();
      return retry(() => work(open()), startedAt).catch((error) => {
        throw explain(error, path);
      });
    };
  }

  const onWriter = createOwnRun();
  const isShared = path === IN_MEMORY;
  return {
    onReader: isShared ? onWriter : createOwnRun(),
    onWriter,
    isShared,
    enableWal(database) {
      if (!isWal) database.pragma("journal_mode = WAL");
      isWal = true;
    },
    close() {
      isClosed = true;
      for (const database of opened.splice(0)) database.close();
    },
  };
}

/** The app's own connection keeps its journal mode and its durability, and is never closed. */
function borrow(database: SqliteDatabase, timeout: number): Connections {
  if (typeof database.pragma !== "function") {
    const message =
      "`database` must be a better-sqlite3 Database. With Drizzle, pass `db.$client`.";
    throw new RevtrailError("INVALID_CONFIG", message);
  }
  const connection = connectionTo(database);

  function withOurSettings<Result>(work: (connection: Connection) => Result): Result {
    const read = (name: string) => Number(database.pragma(name, { simple: true }));
    const busyTimeout = read("busy_timeout");
    const secureDelete = ["OFF", "ON", "FAST"][read("main.secure_delete")]!;
    database.exec("PRAGMA busy_timeout = 0; PRAGMA main.secure_delete = ON");
    try {
      return work(connection);
    } finally {
      database.exec(
        `PRAGMA busy_timeout = ${busyTimeout}; PRAGMA main.secure_delete = ${secureDelete}`,
      );
    }
  }

  const retry = createRetry(timeout, () => withOurSettings(versionOf));
  const run: Run = (work, startedAt = performance.now()) =>
    retry(() => withOurSettings(work), startedAt).catch((error) => {
      throw storageError("SQLite", error);
    });
  return { onReader: run, onWriter: run, isShared: true, enableWal() {}, close() {} };
}

function connectionTo(database: SqliteDatabase): Connection {
  const statements = new Map<string, SqliteStatement>();
  return {
    database,
    prepare(sql) {
      if (!statements.has(sql)) statements.set(sql, database.prepare(sql).safeIntegers(false));
      return statements.get(sql)!;
    },
  };
}

/** A text that changes with each write. Inside a transaction, reading the file would fix its snapshot. */
function versionOf({ database, prepare }: Connection): string {
  const sql = database.inTransaction ? "SELECT total_changes()" : "PRAGMA data_version";
  return JSON.stringify(prepare(sql).get());
}

/** Runs `work` in a transaction with the write lock, or in a savepoint of the open one. */
export function atomically<Result>(connection: Connection, work: () => Result): Result {
  return connection.database.inTransaction
    ? inOneSnapshot(connection, work)
    : between(connection, ["BEGIN IMMEDIATE", "COMMIT", "ROLLBACK"], work);
}

/** Runs `work` so that all its reads see the same state. */
export function inOneSnapshot<Result>(connection: Connection, work: () => Result): Result {
  const undo = "ROLLBACK TO revtrail; RELEASE revtrail";
  return between(connection, ["SAVEPOINT revtrail", "RELEASE revtrail", undo], work);
}

function between<Result>(
  { database, prepare }: Connection,
  [begin, commit, undo]: [string, string, string],
  work: () => Result,
): Result {
  prepare(begin).run();
  try {
    const result = work();
    prepare(commit).run();
    return result;
  } catch (error) {
    // After some errors, such as a full disk, SQLite has already rolled back.
    if (database.inTransaction) database.exec(undo);
    throw error;
  }
}
