import { driverError } from "@revtrail/adapter-kit";

/**
 * What the storage uses of a `better-sqlite3` Database. It is written out here, so that an app
 * needs no `@types/better-sqlite3`.
 */
export interface SqliteDatabase {
  readonly inTransaction: boolean;
  prepare(sql: string): SqliteStatement;
  exec(sql: string): unknown;
  pragma(sql: string, options?: { simple?: boolean }): unknown;
  close(): unknown;
}

/** What the storage uses of a prepared statement. */
export interface SqliteStatement {
  run(...values: unknown[]): { changes: number };
  get(...values: unknown[]): unknown;
  all(...values: unknown[]): unknown[];
  columns(): { table: string | null }[];
  safeIntegers(isOn: boolean): SqliteStatement;
}

export type Driver = new (
  path: string,
  options: { timeout: number; fileMustExist: boolean },
) => SqliteDatabase;

/** Version 13 crashes on Node 20. Version 12 runs on every Node that revtrail does. */
const PACKAGE_TO_INSTALL = "better-sqlite3@12";

/**
 * Loads the driver on first use, so that an app that uses another database does not need it.
 * See `driverError` for what an app's bundler needs from this code.
 */
export async function loadDriver(): Promise<Driver> {
  try {
    const driver = await import("better-sqlite3");
    // With `require`, there is no default export.
    const Database = driver.default ?? driver;
    if (typeof Database === "function") return Database;
  } catch (cause) {
    throw driverError(PACKAGE_TO_INSTALL, cause);
  }
  throw driverError(PACKAGE_TO_INSTALL);
}

/** SQLite's name for an error, such as `SQLITE_BUSY`. Empty if the error has none. */
export function codeOf(error: unknown): string {
  const { code } = Object(error) as { code?: unknown };
  return typeof code === "string" ? code : "";
}

/** For the errors that have no code of their own. */
export function messageOf(error: unknown): string {
  return String((Object(error) as Error).message);
}
