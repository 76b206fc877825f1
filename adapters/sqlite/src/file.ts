import { storageError } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { codeOf, type Driver, type SqliteDatabase } from "./driver.js";

export const IN_MEMORY = ":memory:";

/** Returns the absolute path that a URL names, so that a later `chdir` does not change it. */
export function pathOf(url: string): string {
  const [, path] = /^sqlite:(.+)$/is.exec(url) ?? [];
  // In `sqlite://history.db` the name is a host, and a `?` would become a part of the file's name.
  const hasHostOrQuery = /^sqlite:\/\/(?!\/)|\?/i.test(url);
  if (!path || hasHostOrQuery) {
    throw new RevtrailError(
      "INVALID_CONFIG",
      'An SQLite URL is "sqlite:" and a path, with no host and no query: "sqlite:history.db" or "sqlite:/var/lib/app/history.db".',
    );
  }
  // The comment keeps Next.js from tracing every file of the app into its build.
  return path === IN_MEMORY ? path : resolve(/* turbopackIgnore: true */ path);
}

/** Opens a connection that never blocks to wait for a lock. `lock.ts` does the waiting. */
export function openFile(Database: Driver, path: string, mayCreate: boolean): SqliteDatabase {
  try {
    return new Database(path, { timeout: 0, fileMustExist: !mayCreate });
  } catch (cause) {
    const reason = whyNotOpened(Database, path, mayCreate);
    throw new RevtrailError("STORAGE", `SQLite cannot open ${path}: ${reason}.`, { cause });
  }
}

/** SQLite's own message is "unable to open database file" for nearly every cause. */
function whyNotOpened(Database: Driver, path: string, mayCreate: boolean): string {
  if (!isCompiled(Database)) {
    return "better-sqlite3 is not compiled for this version of Node. Allow its install script, and run: npm rebuild better-sqlite3";
  }
  if (!existsSync(dirname(path))) return "its folder does not exist";
  if (!existsSync(path)) {
    return mayCreate ? "this process may not create it" : "there is no such file. Check the path";
  }
  return statSync(path).isDirectory() ? "it is a folder" : "this process may not read it";
}

function isCompiled(Database: Driver): boolean {
  try {
    new Database(IN_MEMORY, { timeout: 0, fileMustExist: false }).close();
    return true;
  } catch {
    return false;
  }
}

/** Wraps the error of a statement, and names the file. */
export function explain(cause: unknown, path: string): RevtrailError {
  if (codeOf(cause) !== "SQLITE_READONLY_DIRECTORY") return storageError(`SQLite (${path})`, cause);
  const message = `SQLite cannot use ${path}: its folder is read-only, and even a reader must create the -wal and -shm files there.`;
  return new RevtrailError("STORAGE", message, { cause });
}
