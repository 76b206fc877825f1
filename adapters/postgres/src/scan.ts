import { paged, textOf } from "@revtrail/adapter-kit";
import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import { isIndex } from "@revtrail/core/internal";
import type { Run } from "./connection.js";
import { byActorTime, FOR_SCANS, IS_DELTA, SHORT_CID, SHORT_NAMES } from "./layout.js";
import { fromRow, SELECTED, timestamp } from "./rows.js";

/** Up to this many matches, to sort them all is cheaper than to walk through time until a page is full. */
const FEW = 2000;

export function scan(
  run: Run,
  table: string,
  indexData: boolean,
  hints: ScanHints,
): AsyncIterable<StoredRevision> {
  let gather: boolean | undefined;
  return paged(hints, async (after, limit) => {
    gather ??= await mayBeRare(run, table, indexData, hints);
    const values: unknown[] = [];
    const { where, order } = clausesOf(
      table,
      indexData,
      hints,
      after,
      (value) => `$${values.push(value)}`,
    );
    const read = async (columns: string, source: string) =>
      (
        await run({
          text: `SELECT ${columns} FROM ${source} ORDER BY ${order} LIMIT ${Math.trunc(limit)}`,
          values,
          slow: true,
        })
      ).rows;

    if (gather) {
      const rows = await read(
        `${SELECTED}, count(*) OVER ()`,
        `(SELECT * FROM ${table} r WHERE ${where} LIMIT ${FEW + 1}) r`,
      );
      if (Number(rows[0]?.at(-1) ?? 0) <= FEW) return rows.map(fromRow);
      gather = false;
    }
    return (await read(SELECTED, `${table} r WHERE ${where}`)).map(fromRow);
  });
}

/**
 * The planner has no statistics on a value in the data, nor on a field that its sample missed. It takes
 * those for fairly common, and would walk the whole table to fill a page.
 */
async function mayBeRare(
  run: Run,
  table: string,
  indexData: boolean,
  { values = [], fields = [] }: ScanHints,
): Promise<boolean> {
  if (indexData && values.some(({ path }) => !path.some(isIndex))) return true;
  if (fields.length === 0) return false;
  const { rows } = await run({
    text: `SELECT 1 FROM pg_stats WHERE attname = 'fields' AND most_common_elems::text::text[] @> $2
      AND (schemaname, tablename) = (SELECT nspname, relname FROM pg_class c
        JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = $1::regclass)`,
    values: [table, fields],
  });
  return rows.length === 0;
}

function clausesOf(
  table: string,
  indexData: boolean,
  hints: ScanHints,
  after: Position | undefined,
  bind: (value: unknown) => string,
) {
  const [direction, beyond] = hints.order === "oldest" ? ["ASC", ">"] : ["DESC", "<"];
  const time = hints.actor ? byActorTime : (column: string) => column;
  const bindTime = (at: number) => time(`${bind(timestamp(at))}::timestamptz`);
  const position = [time("at"), "number", SHORT_CID, "cid"];
  const where = [FOR_SCANS];

  if (after) {
    const bound = [
      bindTime(after.at),
      ...[after.number, after.cid.slice(0, 15), after.cid].map(bind),
    ];
    where.push(`(${position.join()}) ${beyond} (${bound.join()})`);
  }
  if (hints.since !== undefined) where.push(`${time("at")} >= ${bindTime(hints.since)}`);
  if (hints.until !== undefined) where.push(`${time("at")} < ${bindTime(hints.until)}`);
  for (const column of ["type", "id", "event", "actor", "origin"] as const) {
    const value = hints[column];
    if (value !== undefined)
      where.push(value === null ? `${column} IS NULL` : `${column} = ${bind(value)}`);
  }
  if (hints.cidPrefix) where.push(`${SHORT_CID} = left(${bind(hints.cidPrefix)}, 15)`);
  if (hints.fields?.length)
    where.push(`fields::${SHORT_NAMES} @> ${bind(hints.fields)}::text[]::${SHORT_NAMES}`);

  for (const hint of hints.values ?? []) {
    const { path, value } = hint;
    // Searching the text is far cheaper than parsing it, and rules out most rows.
    const found = `strpos(data::text, ${bind(textOf(hint))}) > 0`;
    // Containment is what the index serves, but it cannot tell an array's index from a key.
    const exact =
      indexData && !path.some(isIndex)
        ? `data::jsonb @> ${bind(JSON.stringify(path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), value)))}`
        : `data::jsonb #> ${bind(path)} = ${bind(JSON.stringify(value))}`;
    where.push(`(${found} AND ${exact} OR ${IS_DELTA})`);
  }

  if (hints.inForceAt !== undefined) {
    // As a subquery this is one probe a row. As a join it could hash the whole table for each page.
    where.push(`(SELECT n.at FROM ${table} n WHERE n.type = r.type AND n.id = r.id AND n.number = r.number + 1
      AND n.at <= ${bind(timestamp(hints.inForceAt))}) IS NULL`);
  }

  return {
    where: where.join(" AND "),
    order: position.map((column) => `${column} ${direction}`).join(),
  };
}
