import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Connection } from "./connection.js";
import { NO_BOUND, type Layout } from "./layout.js";
import { fromRow, SELECT_LIST } from "./rows.js";

const NO_LIMIT = -1;

/** Reads one record's revisions. Nothing is batched, because a read makes no round trip. */
export function createReader({ table }: Layout) {
  const selectSql = `SELECT ${SELECT_LIST} FROM ${table} WHERE type = ? AND id = ?`;
  const getSql = `${selectSql} AND number = ?`;
  const listSql = {
    oldest: `${selectSql} AND number > ? AND number < ? ORDER BY number LIMIT ?`,
    newest: `${selectSql} AND number > ? AND number < ? ORDER BY number DESC LIMIT ?`,
  };
  // One index lookup for each type. DISTINCT may read every row.
  const typesSql = `WITH RECURSIVE found(type) AS (
      SELECT min(type) FROM ${table}
      UNION ALL
      SELECT (SELECT min(type) FROM ${table} r WHERE r.type > found.type)
      FROM found WHERE type IS NOT NULL
    ) SELECT type FROM found WHERE type IS NOT NULL`;

  return {
    listTypes({ prepare }: Connection): string[] {
      return (prepare(typesSql).all() as { type: string }[]).map(({ type }) => type);
    },

    list({ prepare }: Connection, { type, id }: Key, range: Range): StoredRevision[] {
      const { order, after = 0, before = NO_BOUND, limit = NO_LIMIT } = range;
      return prepare(listSql[order]).all(type, id, after, before, limit).map(fromRow);
    },

    get({ prepare }: Connection, { type, id }: Key, number: number): StoredRevision | undefined {
      const row = prepare(getSql).get(type, id, number);
      return row ? fromRow(row) : undefined;
    },
  };
}

export type Reader = ReturnType<typeof createReader>;
