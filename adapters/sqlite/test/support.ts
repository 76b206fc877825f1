import { existsSync, readFileSync } from "node:fs";
import { createHistory } from "revtrail";
import { sqliteStorage } from "revtrail/sqlite";
import { onTestFinished } from "vitest";
import { openDatabase, pathOf, sqliteUrl } from "../../../tests/support/sqlite.js";

export const type = "Post";

/** A history that is closed when the test ends. `options` are those of `sqliteStorage`. */
export function historyWith(options, historyOptions = {}) {
  const history = createHistory({ storage: sqliteStorage(options), ...historyOptions });
  onTestFinished(() => history.close());
  return history;
}

/** A connection of the app's, which is closed when the test ends. */
export function connectTo(url = sqliteUrl(), options = {}) {
  const database = openDatabase(url, options);
  onTestFinished(() => database.close());
  return database;
}

export const numbersOf = async (history, id) =>
  (await history.of(type, id).list({ order: "oldest" })).map(({ number }) => number);

/** All that is on disk. Closing a file drops this process's locks on it, so call this last. */
export function bytesOnDisk(url) {
  const files = ["", "-wal", "-journal"].map((suffix) => pathOf(url) + suffix).filter(existsSync);
  return files.map((file) => readFileSync(file, "latin1")).join();
}
