// The SQL of an undo. Values travel in a JSON parameter, as one list of texts for each row, key first.
import { quote, type Column, type Reference, type Table } from "./table.js";

/** The rows of one table that one INSERT, UPDATE or DELETE can write. */
export interface Batch {
  table: Table;
  event: "create" | "update" | "delete";
  /** Those besides the key. */
  columns: Column[];
  rows: (string | null)[][];
}

/** Tells the rows of all tables apart, for as long as they are locked. */
const placeOf = (alias: string) => `concat(${alias}.tableoid, ${alias}.ctid)`;
const given = (parameter: number) =>
  `json_array_elements($${parameter}::text::json) WITH ORDINALITY AS given(texts, number)`;
const valueOf = ({ cast }: Column, index: number) => `(given.texts ->> ${index})::${cast}`;
const hasKey = ({ key }: Table) =>
  key.map((column, index) => `t.${column.quoted} = ${valueOf(column, index)}`).join(" AND ");

/** Locks the rows with the keys in $1. Returns the number of each key, and its row's place and text. */
export function lockRowsSql(table: Table): string {
  return `SELECT given.number::text AS number, ${placeOf("t")} AS place, concat(t.*) AS text
    FROM ${given(1)} JOIN ${table.from} t ON ${hasKey(table)} FOR UPDATE OF t`;
}

/** Returns the number of each key in $1 whose row is referred to by a row whose place is not in $2. */
export function referredRowsSql(table: Table, { from, pairs }: Reference): string {
  const refers = pairs.map(([own, referred]) => `other.${quote(own)} = t.${quote(referred)}`);
  return `SELECT given.number::text FROM ${given(1)} JOIN ${table.from} t ON ${hasKey(table)}
    WHERE EXISTS (SELECT FROM ${from} other WHERE ${refers.join(" AND ")}
      AND ${placeOf("other")} NOT IN (SELECT json_array_elements_text($2::text::json)))`;
}

/**
 * One statement for all batches, with a parameter for each. The server checks foreign keys at the end of
 * a statement, so no order of tables or rows can break one, not even in a cycle. Unique keys are checked
 * at once, so the deletions go first and the inserts last.
 */
export function writeStatement(batches: Batch[]): { text: string; values: string[] } {
  const ordered = ["delete", "update", "create"].flatMap((event) =>
    batches.filter((batch) => batch.event === event),
  );
  const writes = ordered.map(
    (batch, index) => `write_${index} AS (${writeSql(batch, index + 1)} RETURNING 1)`,
  );
  // A WITH query runs when it is first read.
  const counts = ordered.map((_, index) => `(SELECT count(*) FROM write_${index})`);
  return {
    text: `WITH ${writes.join(",\n")} SELECT ARRAY[${counts.join()}]::text`,
    values: ordered.map(({ rows }) => JSON.stringify(rows)),
  };
}

function writeSql({ table, event, columns }: Batch, parameter: number): string {
  if (event === "delete")
    return `DELETE FROM ${table.from} t USING ${given(parameter)} WHERE ${hasKey(table)}`;
  if (event === "update") {
    const changes = columns.map(
      (column, index) => `${column.quoted} = ${valueOf(column, table.key.length + index)}`,
    );
    return `UPDATE ${table.from} t SET ${changes.join()} FROM ${given(parameter)} WHERE ${hasKey(table)}`;
  }
  const all = [...table.key, ...columns].map((column, index) => ({
    column,
    value: valueOf(column, index),
  }));
  const written = all.filter(({ column }) => !column.isGenerated);
  return `INSERT INTO ${table.name} (${written.map(({ column }) => column.quoted).join()})
    OVERRIDING SYSTEM VALUE SELECT ${written.map(({ value }) => value).join()} FROM ${given(parameter)}`;
}
