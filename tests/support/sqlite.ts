import { randomBytes } from "node:crypto";
import { createRequire } from "node:module";
import { servers } from "./servers.js";

/** The URL of a file in the run's temporary folder. Without a name, of a new one. */
export const sqliteUrl = (name = randomBytes(6).toString("hex")) => `${servers.sqlite}/${name}.db`;

export const pathOf = (url) => url.slice("sqlite:".length);

/** Opens a connection as an app would. The driver is loaded here, because a run may be without it. */
export function openDatabase(url, options = {}) {
  const Database = createRequire(import.meta.url)("better-sqlite3");
  return new Database(pathOf(url), options);
}
