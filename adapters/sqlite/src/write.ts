import { followsNewest } from "@revtrail/adapter-kit";
import type { Key, StoredRevision, StoreOutcome } from "@revtrail/core";
import { atomically, type Connection } from "./connection.js";
import { NO_BOUND, type Layout } from "./layout.js";
import type { Reader } from "./read.js";
import { INSERT_LIST, toRow } from "./rows.js";

/**
 * Changes one record's revisions. Each method runs in a transaction, and SQLite has one writer at a
 * time. So nothing can change between a check and the statement that follows it.
 */
export function createWriter({ table }: Layout, reader: Reader) {
  const insertSql = `INSERT INTO ${table} ${INSERT_LIST}`;
  const newestSql = `SELECT number, cid FROM ${table}
    WHERE type = ? AND id = ? ORDER BY number DESC LIMIT 1`;

  function newestOf({ prepare }: Connection, { type, id }: Key) {
    return prepare(newestSql).get(type, id) as { number: number; cid: string } | undefined;
  }

  return {
    store(connection: Connection, revision: StoredRevision): boolean {
      const newest = newestOf(connection, revision);
      if (newest && newest.number >= revision.number) return false;
      connection.prepare(insertSql).run(toRow(revision));
      return true;
    },

    storeOnParent(connection: Connection, revision: StoredRevision): StoreOutcome {
      const newest = newestOf(connection, revision);
      if (!followsNewest(revision, newest)) {
        return { stored: false, newest: newest && reader.get(connection, revision, newest.number) };
      }
      connection.prepare(insertSql).run(toRow(revision));
      return { stored: true };
    },

    remove({ prepare }: Connection, { type, id }: Key, range: { before?: number; cid?: string }) {
      const { before = NO_BOUND, cid = null } = range;
      const statement = prepare(`DELETE FROM ${table}
        WHERE type = :type AND id = :id AND number < :before AND (:cid IS NULL OR EXISTS (
          SELECT 1 FROM ${table} WHERE type = :type AND id = :id AND number = :before AND cid = :cid))`);
      return statement.run({ type, id, before, cid }).changes;
    },

    replaceTrail(connection: Connection, revisions: StoredRevision[], newestCid: string): boolean {
      const { prepare } = connection;
      const { type, id, number } = revisions[0]!;
      const [oldest] = reader.list(connection, { type, id }, { order: "oldest", limit: 1 });
      const isAsExpected =
        oldest?.number === number && newestOf(connection, { type, id })?.cid === newestCid;
      if (!isAsExpected) return false;
      // The transaction is shared with other writes, and may commit even if this one fails.
      atomically(connection, () => {
        prepare(`DELETE FROM ${table} WHERE type = ? AND id = ?`).run(type, id);
        for (const revision of revisions) prepare(insertSql).run(toRow(revision));
      });
      return true;
    },

    rewrite(
      { prepare }: Connection,
      { type, id, expectedCid }: Key & { expectedCid?: string },
      number: number,
      data: string,
    ): void {
      const statement = prepare(`UPDATE ${table} SET data = :data
        WHERE type = :type AND id = :id AND number = :number AND (:cid IS NULL OR cid = :cid)`);
      statement.run({ type, id, number, data, cid: expectedCid ?? null });
    },

    /** After a plain BEGIN, a transaction takes the write lock with its first write, even this one. */
    lock({ prepare }: Connection): void {
      prepare(`DELETE FROM ${table} WHERE 0`).run();
    },
  };
}
