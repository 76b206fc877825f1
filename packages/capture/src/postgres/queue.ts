import type { Backlog, Entry, Outcome } from "../source.js";
import { millisecondsSql, type Database } from "./database.js";
import type { RowParser } from "./rows.js";

/** The digits of the largest bigint, so that positions compare as text. */
const POSITION_LENGTH = 19;

/** Reads and settles the queue's entries. */
export function createQueue({ query, schema }: Database, parseRow: RowParser) {
  const readSql = `SELECT position::text, transaction::text, ${millisecondsSql("at")}, type, scope,
      columns::text, key::text, ${schema}.shorten(old_row), ${schema}.shorten(new_row)
    FROM ${schema}.read_queue($1, $2, $3, $4)`;

  function entryOf(row: (string | null)[]): Entry {
    const [position, xid, time, type, scope = null, columns, key = null, oldRow, newRow] = row;
    const at = Number(time);
    const parse = (text: string | null | undefined) =>
      text ? parseRow({ type: type!, columns: columns!, key, text }) : undefined;
    return {
      type: type!,
      position: position!.padStart(POSITION_LENGTH, "0"),
      at,
      // A transaction's number alone can come again, on another server or after a restore.
      transaction: `${xid}-${at.toString(36)}`,
      scope:
        scope === null || scope.startsWith("{") ? scope : Buffer.from(scope, "base64").toString(),
      rows: () => ({ before: parse(oldRow), after: parse(newRow) }),
    };
  }

  return {
    async mayHaveEntries(this: void): Promise<boolean> {
      return (await query(`SELECT ${schema}.last_position()::text`))[0]![0] !== null;
    },

    async backlog(this: void): Promise<Backlog<Entry>> {
      const [last, snapshot] = (
        await query(`SELECT ${schema}.last_position()::text, pg_current_snapshot()::text`)
      )[0]!;
      return {
        async *batches() {
          let after = "0";
          while (last && after !== last) {
            const rows = await query(readSql, [after, last, snapshot, null]);
            if (rows.length === 0) return;
            after = rows.at(-1)![0]!;
            for (const [, , , type, , columns] of rows) {
              const asksForBaseline = columns === null;
              if (asksForBaseline)
                await query(`SELECT ${schema}.restart_baseline($1)::text`, [type]);
            }
            yield rows.map(entryOf);
          }
        },
        async isSettled() {
          const sql = `SELECT position::text FROM ${schema}.read_queue(0, $1, $2, 1)`;
          return !last || (await query(sql, [last, snapshot])).length === 0;
        },
      };
    },

    async settle(this: void, { recorded, failed, held }: Outcome<Entry>): Promise<void> {
      await query(`SELECT ${schema}.settle($1, $2, $3)::text`, [
        `{${recorded.map(({ position }) => position).join()}}`,
        JSON.stringify(
          failed.map(({ entry, error }) => ({
            position: entry.position,
            id: error.record?.id,
            error: error.message,
          })),
        ),
        JSON.stringify(held.map(({ position, at }) => ({ position, at: new Date(at) }))),
      ]);
    },
  };
}
