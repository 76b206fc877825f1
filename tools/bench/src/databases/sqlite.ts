import { sqliteStorage } from "@revtrail/sqlite";
import { startSqlite } from "@revtrail/test-servers";
import type { Database, Setup } from "./database.js";

/** Both contenders use one connection, so they have the same journal mode and durability. */
export async function openSqlite({ durable }: Setup): Promise<Database> {
  const folder = await startSqlite();
  const { default: Driver } = await import("better-sqlite3"); // `startSqlite` has installed it
  const url = `${folder.url}/bench.db`;
  const database = new Driver(url.slice("sqlite:".length));
  const synchronous = durable ? "FULL" : "OFF";
  database.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = ${synchronous}`);

  return {
    name: "SQLite",
    description: `SQLite ${folder.version} in WAL mode with synchronous ${synchronous}`,
    url,
    storage: (namespace, isIndexed) =>
      sqliteStorage({ database, namespace, indexData: isIndexed, indexMeta: isIndexed }),

    async baseline(table) {
      database.exec(`
        CREATE TABLE "${table}" (type TEXT NOT NULL, id TEXT NOT NULL, at INTEGER NOT NULL, actor TEXT, data TEXT NOT NULL);
        CREATE INDEX "${table}$key" ON "${table}" (type, id)`);
      const insert = database.prepare(`INSERT INTO "${table}" VALUES (?, ?, ?, ?, ?)`);
      return async ({ type, id, at, actor, data }) =>
        insert.run(type, id, at.getTime(), actor, JSON.stringify(data));
    },

    async load(namespace, revisions) {
      const storage = sqliteStorage({ database, namespace });
      await Promise.all(revisions.map((revision) => storage.store(revision)));
    },

    async count(table) {
      return database.prepare(`SELECT count(*) FROM "${table}"`).pluck().get() as number;
    },

    async drop(table) {
      database.exec(`DROP TABLE "${table}"; DROP TABLE IF EXISTS "${table}$fields"`);
    },
    async checkpoint() {
      database.pragma("wal_checkpoint(TRUNCATE)");
    },
    async close() {
      database.close();
      await folder.stop();
    },
  };
}
