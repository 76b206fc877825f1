import { Scratch } from "./process/scratch.js";
import { installSqliteDriver } from "./programs/sqlite-driver.js";
import type { Server } from "./server.js";

/**
 * SQLite has no server. This installs its driver, and makes a temporary folder. `url` names that
 * folder, so add a file's name to it.
 */
export async function startSqlite(): Promise<Pick<Server, "url" | "version" | "stop">> {
  await installSqliteDriver();
  const { default: Database } = await import("better-sqlite3");
  const database = new Database(":memory:");
  const version = database.prepare("SELECT sqlite_version()").pluck().get() as string;
  database.close();

  const scratch = new Scratch("sqlite");
  return { url: `sqlite:${scratch.folder}`, version, stop: () => scratch.remove() };
}
