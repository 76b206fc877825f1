import type { Baseline, BaselineProgress, BaselineStep, Table } from "../source.js";
import { millisecondsSql, type Database } from "./database.js";
import type { RowParser } from "./rows.js";

/** Reads the captured tables' state and rows, and keeps the progress of their baselines. */
export function createBaselines({ query, schema }: Database, parseRow: RowParser) {
  const timeOf = ({ startedAt }: Baseline) => new Date(startedAt).toISOString();

  return {
    async tables(this: void): Promise<Table[]> {
      const rows =
        await query(`SELECT type, to_json(rules)::text, ${millisecondsSql("baseline_at")},
          baseline_count::text, baseline_step::text, baseline_progress::text
        FROM ${schema}.tables ORDER BY type`);
      return rows.map(([type, rules, startedAt, count, step, progress]) => ({
        type: type!,
        rules: JSON.parse(rules!) as string[],
        baseline: startedAt
          ? {
              startedAt: Number(startedAt),
              isRepeat: Number(count) > 1,
              step: Number(step),
              progress: progress ? (JSON.parse(progress) as BaselineProgress) : undefined,
            }
          : undefined,
      }));
    },

    async readRows(this: void, type: string, after: unknown) {
      const rows = await query(
        `SELECT columns::text, key::text, key_text::text, row_text FROM ${schema}.read_rows($1, $2)`,
        [type, after ?? null],
      );
      return {
        rows: rows.map(([columns, key = null, keyText, text]) =>
          parseRow({ type, columns: columns!, key, keyText: keyText!, text: text! }),
        ),
        after: rows.at(-1)?.[2],
      };
    },

    async saveBaseline(this: void, type: string, baseline: Baseline, step: BaselineStep) {
      const failed = step.failed.map(({ id, error }) => ({ id, error: error.message }));
      await query(
        `WITH saved AS (
          UPDATE ${schema}.tables SET baseline_step = baseline_step + 1, baseline_progress = $4::json,
            baseline_at = CASE WHEN $4::json IS NOT NULL THEN baseline_at END
          WHERE type = $1 AND baseline_at = $2 AND baseline_step = $3
          RETURNING baseline_at
        ), noted AS (
          INSERT INTO ${schema}.seen SELECT $1, $2, json_array_elements_text($5) FROM saved
          ON CONFLICT DO NOTHING
        ), forgotten AS (
          DELETE FROM ${schema}.seen WHERE type = $1 AND (SELECT baseline_at IS NULL FROM saved)
        )
        INSERT INTO ${schema}.failed (type, id, error, at)
        SELECT $1, id, error, $2 FROM saved, json_to_recordset($6) AS (id text, error text)`,
        [
          ...[type, timeOf(baseline), baseline.step],
          step.progress ? JSON.stringify(step.progress) : null,
          ...[JSON.stringify(step.seenIds), JSON.stringify(failed)],
        ],
      );
    },

    async unseenIds(this: void, type: string, baseline: Baseline, ids: string[]) {
      // A subquery for each id: a join might read all the seen ids for each chunk.
      const rows = await query(
        `SELECT given FROM json_array_elements_text($3) AS given
        WHERE EXISTS (SELECT FROM ${schema}.tables WHERE type = $1 AND baseline_at = $2)
          AND (SELECT true FROM ${schema}.seen WHERE type = $1 AND baseline_at = $2 AND id = given) IS NULL`,
        [type, timeOf(baseline), JSON.stringify(ids)],
      );
      return rows.map(([id]) => id!);
    },
  };
}
