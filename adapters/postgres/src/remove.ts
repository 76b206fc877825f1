import type { Key, StoredRevision } from "@revtrail/core";
import type { Run } from "./client.js";
import { insertAll } from "./insert-sql.js";
import type { Layout } from "./layout.js";
import type { LockResult } from "./lock.js";

/** A batch of inserts takes no more revisions once it has this many characters. */
const BATCH_LENGTH = 1024 * 1024;

/** Removes and rewrites one record's revisions. */
export function createRemover(run: Run, layout: Layout) {
  const { table, mayUseTableSql } = layout;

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

    /** Call it in a transaction that holds both of the record's locks. */
    async replaceTrail(revisions: StoredRevision[], newestCid: string): Promise<boolean> {
      const { type, id, number } = revisions[0]!;
      // The row locks keep a prune out. With an older snapshot, a missed revision fails the insert.
      // It returns rows, because a client that is not `pg`'s may not say how many were deleted.
      const { rows } = await run({
        text: `WITH trail AS (SELECT number, cid FROM ${table} WHERE type = $1 AND id = $2 FOR UPDATE)
          DELETE FROM ${table} WHERE type = $1 AND id = $2
          AND (SELECT min(number) FROM trail) = $3
          AND (SELECT cid FROM trail ORDER BY number DESC LIMIT 1) = $4
          RETURNING number::text`,
        values: [type, id, number, newestCid],
      });
      if (rows.length === 0) return false;
      for (const batch of inBatches(revisions)) await run(insertAll(layout, batch));
      return true;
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

function* inBatches(revisions: StoredRevision[]): Generator<StoredRevision[]> {
  let start = 0;
  let length = 0;
  for (const [index, { data, meta }] of revisions.entries()) {
    length += data.length + meta.length;
    if (length < BATCH_LENGTH && index < revisions.length - 1) continue;
    yield revisions.slice(start, index + 1);
    start = index + 1;
    length = 0;
  }
}

/** A DO block takes no parameters. In hexadecimal, no text can be read as SQL. */
function textSql(text: string): string {
  return `convert_from(decode('${Buffer.from(text).toString("hex")}', 'hex'), 'UTF8')`;
}
