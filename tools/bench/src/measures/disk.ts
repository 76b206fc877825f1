import { baselineOn, revtrailOn, type Contender } from "../contender.js";
import { trailsOf, type Edit } from "../data/edit.js";
import { withDatabase } from "../databases/database.js";
import { openPostgres, type Postgres } from "../databases/postgres.js";
import { megabytes, smallerOrLarger } from "../format.js";
import { replay } from "../replay.js";
import { MANY_WRITERS, type Measure, type Row } from "./measure.js";

const PARTS = `
  WITH t AS (SELECT oid, coalesce(pg_total_relation_size(nullif(reltoastrelid, 0)), 0) AS toast
    FROM pg_class WHERE oid = $1::regclass)
  SELECT 'heap' AS part, pg_table_size(oid) - toast AS bytes FROM t
  UNION ALL SELECT 'TOAST', toast FROM t
  UNION ALL SELECT 'index ' || relname, pg_table_size(indexrelid)
    FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = $1::regclass`;

/** Compares revtrail's size in Postgres with the baseline's, for each data set. */
export const disk: Measure = (settings) =>
  withDatabase(openPostgres, { durable: false }, async (database) => {
    settings.addSoftware(database.description);
    const rows: Row[] = [];

    for (const [index, { name, edits }] of settings.data.entries()) {
      const sizeWith = (table: string, contender: Contender) =>
        sizeOf(database, `${table}_${index}`, contender, edits);
      const baseline = await sizeWith("baseline", baselineOn(database));
      const sizes = {
        "without `compact`": await sizeWith("plain", revtrailOn(database)),
        "with `compact`": await sizeWith("compact", revtrailOn(database, { compact: true })),
      };

      for (const [variant, { total }] of Object.entries(sizes)) {
        rows.push({
          measure: `Postgres bytes ${variant}, indexes included, against the baseline: \`${name}\``,
          ratio: smallerOrLarger(total / baseline.total),
          absolute: `${megabytes(total)} against ${megabytes(baseline.total)}`,
        });
      }
      if (!settings.verbose) continue;
      for (const [variant, { parts }] of Object.entries({ baseline, ...sizes })) {
        rows.push({ measure: `↳ ${variant}`, ratio: "", absolute: parts.join(", ") });
      }
    }
    return rows;
  });

async function sizeOf(database: Postgres, table: string, contender: Contender, edits: Edit[]) {
  const { pool } = database;
  const turn = await contender(table);
  await replay(trailsOf(edits), MANY_WRITERS, turn.write);
  // Not VACUUM FULL: that would show a size that no table in use ever has.
  await pool.query(`VACUUM ANALYZE "${table}"`);
  const total = await pool.query<{ bytes: string }>("SELECT pg_total_relation_size($1) AS bytes", [
    table,
  ]);
  const parts = await pool.query<{ part: string; bytes: string }>(PARTS, [table]);
  await turn.finish(edits);
  return {
    total: Number(total.rows[0]!.bytes),
    parts: parts.rows.map(({ part, bytes }) => `${part} ${megabytes(Number(bytes))}`),
  };
}
