import { batched, keyText, retryWhileLocked } from "@revtrail/adapter-kit";
import type { Key, StoredRevision } from "@revtrail/core";
import { isConflict, sqlStateOf, type Run, type Statement } from "./connection.js";
import { NO_BOUND, type Layout } from "./layout.js";
import type { ReaderOptions } from "./read.js";
import { headerOf } from "./rows.js";

/** "retry alone": the batch did not decide this revision, so it needs a statement of its own. */
type Outcome = "stored" | "refused" | "retry alone";

interface WriterOptions extends ReaderOptions {
  inTransaction: boolean;
}

const LOCK_TIMEOUT = "55P03";

export type Writer = ReturnType<typeof createWriter>;

/** Changes one record's revisions. Inserts are batched. */
export function createWriter(run: Run, { layout, limits, inTransaction }: WriterOptions) {
  const { table } = layout;
  const insertOneSql = insertSql(ONE_ROW, layout, inTransaction);
  const insertManySql = insertSql(MANY_ROWS, layout, inTransaction);

  function insertStatement(revisions: StoredRevision[]): Statement {
    if (revisions.length === 1) {
      const revision = revisions[0]!;
      const values = [...Object.values(headerOf(revision)), revision.data];
      return { text: insertOneSql, values, prepare: true, newRows: 1 };
    }
    const headers = JSON.stringify(revisions.map(headerOf));
    const data = revisions.map(({ data }) => data).join(DATA_SEPARATOR);
    const newRows = revisions.length;
    return { text: insertManySql, values: [headers, data], prepare: true, newRows };
  }

  async function insert(revisions: StoredRevision[]): Promise<Outcome[]> {
    // One statement can take only one revision of each record.
    const records = revisions.map(keyText);
    const isFirstOfRecord = records.map((record, index) => records.indexOf(record) === index);
    try {
      const { rows } = await run(
        insertStatement(revisions.filter((_, index) => isFirstOfRecord[index])),
      );
      const stored = new Set(rows.map(([type, id]) => keyText({ type: type!, id: id! })));
      return records.map((record, index) => {
        if (!isFirstOfRecord[index]) return "retry alone";
        return stored.has(record) ? "stored" : "refused";
      });
    } catch (error) {
      // Inside a transaction, any error has aborted it. Without an answer from the server, it is
      // unknown whether the rows were stored. Neither case can be retried here.
      if (inTransaction || !sqlStateOf(error)) throw error;
      const mayBeFaultOfAnotherRow = revisions.length > 1;
      const isLocked = sqlStateOf(error) === LOCK_TIMEOUT || isConflict(error);
      if (mayBeFaultOfAnotherRow || isLocked) return revisions.map(() => "retry alone");
      throw error;
    }
  }

  const insertInBatch = batched(insert, {
    ...limits,
    weigh: ({ data, meta }) => data.length + meta.length,
  });

  return {
    async store(revision: StoredRevision): Promise<boolean> {
      const outcome = await insertInBatch(revision);
      if (outcome !== "retry alone") return outcome === "stored";
      return retryWhileLocked(revision, async () => {
        const [alone] = await insert([revision]);
        return alone === "retry alone" ? "locked" : alone === "stored";
      });
    },

    async remove({ type, id }: Key, range: { before?: number; cid?: string }): Promise<number> {
      const { before = NO_BOUND, cid = null } = range;
      // The check and the DELETE see one snapshot, so a trail that is written later is safe.
      const { rowCount } = await run({
        text: `DELETE FROM ${table} WHERE type = $1 AND id = $2 AND number < $3
          AND ($4::text IS NULL OR EXISTS (
            SELECT FROM ${table} WHERE type = $1 AND id = $2 AND number = $3 AND cid = $4))`,
        values: [type, id, before, cid],
        slow: true,
      });
      return rowCount ?? 0;
    },

    async rewrite(key: Key & { expectedCid?: string }, number: number, data: string) {
      const { type, id, expectedCid = null } = key;
      await run({
        text: `UPDATE ${table} SET data = $4 WHERE type = $1 AND id = $2 AND number = $3
          AND ($5::text IS NULL OR cid = $5)`,
        values: [type, id, number, data, expectedCid],
      });
    },
  };
}

/** The columns before `meta` and `data`, in the order of `headerOf`. */
const COLUMNS =
  "format, type, id, number, event, at, actor, origin, fields, content_id, cid, parent";

const ONE_ROW = `(VALUES ($1::smallint, $2::text, $3::text, $4::bigint, $5::text, $6::timestamptz,
  $7::text, $8::text, $9::text[], $10::text, $11::text, $12::text, $13::text, $14::text))`;

/** Joins the data of a batch. JSON text cannot hold this character, so nothing needs escaping. */
const DATA_SEPARATOR = "\x1e";

/** $1 is a JSON array of the headers, and $2 is the joined data. */
const MANY_ROWS = `ROWS FROM (
  json_to_recordset($1) AS (format smallint, type text, id text, number bigint, event text,
    at timestamptz, actor text, origin text, fields text[], content_id text, cid text, parent text,
    meta text),
  unnest(string_to_array($2, chr(${DATA_SEPARATOR.charCodeAt(0)}))))`;

/**
 * Inserts each row whose number is above its record's newest, and returns the keys of those rows.
 * The primary key decides a race for one number. The guard function catches a number that was used
 * and pruned while the statement ran.
 */
function insertSql(rows: string, { table, guard }: Layout, inTransaction: boolean): string {
  // Outside a transaction, give up soon on a number that an open transaction holds. That
  // transaction may be waiting for this very connection, or for another row of this batch.
  const lockTimeout = inTransaction
    ? ""
    : "AND (SELECT set_config('lock_timeout', '100ms', true)) IS NOT NULL";
  return `INSERT INTO ${table} (${COLUMNS}, meta, data)
    SELECT ${COLUMNS}, meta::json, data::json FROM ${rows} n(${COLUMNS}, meta, data)
    WHERE n.number > coalesce((SELECT r.number FROM ${table} r
      WHERE r.type = n.type AND r.id = n.id ORDER BY r.number DESC LIMIT 1), 0)
    ${lockTimeout}
    ON CONFLICT (type, id, number) DO NOTHING
    RETURNING type, id, ${guard}(type, id, number)`;
}
