import type { Key } from "@revtrail/core";
import type { Run } from "./client.js";
import type { Layout } from "./layout.js";
import type { LockResult } from "./lock.js";

/** Removes and rewrites one record's revisions. */
export function createRemover(run: Run, { table, mayUseTableSql }: Layout) {
  /**
   * Above READ COMMITTED, a DELETE misses the revisions that were stored since the transaction
   * began. The primary key does not miss them: if there are any, inserting the next number fails with
   * a conflict. The block always undoes its insert, and ignores any other refusal of it.
   */
  async function failIfSnapshotIsStale({ type, id }: Key): Promise<void> {
    await run({
      text: `DO $$ BEGIN
        INSERT INTO ${table} (number, at, format, type, id, event, fields, content_id, cid, meta, data)
          SELECT number + 1, at, format, type, id, event, fields, content_id, cid, meta, data
          FROM ${table} WHERE type = ${textSql(type)} AND id = ${textSql(id)}
          ORDER BY number DESC LIMIT 1
          ON CONFLICT (type, id, number) DO NOTHING;
        RAISE 'undo';
      EXCEPTION
        WHEN transaction_rollback THEN RAISE;
        WHEN OTHERS THEN NULL;
      END $$`,
    });
  }

  return {
    /** Call it in a transaction that holds both of the record's locks. */
    async erase(key: Key, { isReadCommitted }: LockResult): Promise<number> {
      if (!isReadCommitted) await failIfSnapshotIsStale(key);
      const { rowCount } = await run({
        text: `DELETE FROM ${table} WHERE type = $1 AND id = $2`,
        values: [key.type, key.id],
        slow: true,
      });
      return rowCount ?? 0;
    },

    /** It takes no lock, because it leaves the newest revision. */
    async prune({ type, id }: Key, before: number, cid: string | undefined): Promise<number> {
      // The check and the DELETE see one snapshot, so a trail that is written later is safe.
      const { rowCount } = await run({
        text: `DELETE FROM ${table} WHERE type = $1 AND id = $2 AND number < $3 AND ${mayUseTableSql}
          AND ($4::text IS NULL OR EXISTS (
            SELECT FROM ${table} WHERE type = $1 AND id = $2 AND number = $3 AND cid = $4))`,
        values: [type, id, before, cid ?? null],
        slow: true,
      });
      return rowCount ?? 0;
    },

    async rewrite(key: Key & { expectedCid?: string }, number: number, data: string) {
      const { type, id, expectedCid = null } = key;
      await run({
        text: `UPDATE ${table} SET data = $4::text::json WHERE type = $1 AND id = $2 AND number = $3
          AND ($5::text IS NULL OR cid = $5) AND ${mayUseTableSql}`,
        values: [type, id, number, data, expectedCid],
      });
    },
  };
}

/** A DO block takes no parameters. In hexadecimal, no text can be read as SQL. */
function textSql(text: string): string {
  return `convert_from(decode('${Buffer.from(text).toString("hex")}', 'hex'), 'UTF8')`;
}
