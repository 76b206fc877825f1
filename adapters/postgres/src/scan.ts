import { paged, searchText, type PageRequest, type ScanPage } from "@revtrail/adapter-kit";
import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import type { Row, Run } from "./client.js";
import {
  actorIndexTime,
  DATA_IS_ARRAY,
  SCANS_ONLY,
  SHORT_CID,
  SHORT_CID_LENGTH,
  SHORT_NAMES,
  SHORT_TRANSACTION,
  TRANSACTION_LENGTH,
  type Layout,
} from "./layout.js";
import { fromRow, ROW_BYTES, SELECT_LIST, timestamp } from "./rows.js";

type ValueHint = NonNullable<ScanHints["values"]>[number];
/** Adds a value to a statement, and returns its placeholder, such as `$3`. */
type Bind = (value: unknown) => string;

/** Up to this many matches, sorting them all is cheaper than walking the time index. */
const FEW_MATCHES = 2000;
const ARRAY_INDEX = /^(0|[1-9]\d*)$/;

/** Reads the revisions of all records, a page at a time. The server applies every hint. */
export function scan(run: Run, layout: Layout, hints: ScanHints): AsyncIterable<StoredRevision> {
  let expectsFewMatches: boolean | undefined;

  return paged(hints, async (request) => {
    const { where, orderBy, values } = clausesOf(layout, hints, request.after);
    const matches = `${layout.table} r WHERE ${where}`;
    const page = `ORDER BY ${orderBy} LIMIT ${request.limit}`;

    expectsFewMatches ??= await mayBeRare(run, layout, hints);
    if (expectsFewMatches) {
      // The inner query has no order, so the planner uses the index that finds the matches.
      const query = `SELECT *, count(*) OVER () AS match_count
        FROM (SELECT * FROM ${matches} LIMIT ${FEW_MATCHES + 1}) r ${page}`;
      const text = cutAtMaxBytes(query, `${SELECT_LIST}, r.match_count::text`, request);
      const { rows } = await run({ text, values, slow: true });
      const matchCount = Number(rows[0]?.at(-2) ?? 0);
      if (matchCount <= FEW_MATCHES) return toPage(rows, request);
      expectsFewMatches = false;
    }

    const text = cutAtMaxBytes(`SELECT * FROM ${matches} ${page}`, SELECT_LIST, request);
    const { rows } = await run({ text, values, slow: true });
    return toPage(rows, request);
  });
}

/** One index lookup for each type. DISTINCT would read every row. */
export async function listTypes(run: Run, { table, mayUseTableSql }: Layout): Promise<string[]> {
  const { rows } = await run({
    text: `WITH RECURSIVE found(type) AS (
        SELECT min(type) FROM ${table} WHERE ${mayUseTableSql}
        UNION ALL
        SELECT (SELECT min(type) FROM ${table} r WHERE r.type > found.type)
        FROM found WHERE type IS NOT NULL
      ) SELECT type FROM found WHERE type IS NOT NULL`,
    slow: true,
  });
  return rows.map(([type]) => type!);
}

/**
 * Selects `columns` from the rows of `query`, up to the row that fills the page. The last column
 * is the size of the page so far. `query` has a limit, so the server plans it by itself and keeps
 * its order, and measures only the rows that it returns.
 */
function cutAtMaxBytes(query: string, columns: string, { maxBytes }: PageRequest): string {
  // OFFSET 0 keeps the server from computing `row_bytes` again wherever it is used.
  const measured = `SELECT *, ${ROW_BYTES} AS row_bytes FROM (${query}) r OFFSET 0`;
  const summed = `SELECT *, sum(row_bytes) OVER (ROWS UNBOUNDED PRECEDING) AS page_bytes
    FROM (${measured}) r`;
  return `SELECT ${columns}, page_bytes::text FROM (${summed}) r WHERE page_bytes - row_bytes < ${maxBytes}`;
}

function toPage(rows: Row[], { limit, maxBytes }: PageRequest): ScanPage {
  const bytes = Number(rows.at(-1)?.at(-1) ?? 0);
  return { revisions: rows.map(fromRow), isFull: rows.length === limit || bytes >= maxBytes };
}

/**
 * The planner has no statistics on a value in the data or the meta, or on a field that its sample missed. It
 * assumes that these are fairly common, and would walk the whole table to fill a page.
 */
async function mayBeRare(
  run: Run,
  layout: Layout,
  { values = [], meta = [], fields = [] }: ScanHints,
): Promise<boolean> {
  if (meta.some(isTransaction)) return false; // its index has the order
  if (meta.some(isByKeys)) return true;
  if (values.some((hint) => canUseDataIndex(layout, hint))) return true;
  if (fields.length === 0) return false;
  const { rows } = await run({
    text: `SELECT '1' FROM pg_stats WHERE attname = 'fields' AND most_common_elems::text::text[] @> $2
      AND (schemaname, tablename) = (SELECT nspname, relname FROM pg_class c
        JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = $1::text::regclass)`,
    values: [layout.table, fields],
  });
  const areCommonFields = rows.length > 0;
  return !areCommonFields;
}

/** A GIN index serves containment (`@>`), which must know if a step is an array index or a key. */
function isByKeys({ path }: ValueHint): boolean {
  return !path.some((step) => ARRAY_INDEX.test(step));
}

function canUseDataIndex({ indexData }: Layout, hint: ValueHint): boolean {
  return indexData && isByKeys(hint);
}

function isTransaction({ path, value }: ValueHint): boolean {
  return path.length === 1 && path[0] === "transaction" && typeof value === "string";
}

function clausesOf(layout: Layout, hints: ScanHints, after: Position | undefined) {
  const values: unknown[] = [];
  const bind: Bind = (value) => `$${values.push(value)}`;
  const time = hints.actor ? actorIndexTime : (expression: string) => expression;
  const bindTime = (at: number) => time(`${bind(timestamp(at))}::timestamptz`);
  const isAscending = hints.order === "oldest";
  const position = [time("at"), "number", SHORT_CID, "cid"];

  const conditions = [SCANS_ONLY, layout.mayUseTableSql];
  if (after) {
    const { at, number, cid } = after;
    const start = [bindTime(at), bind(number), bind(cid.slice(0, SHORT_CID_LENGTH)), bind(cid)];
    conditions.push(`(${position.join()}) ${isAscending ? ">" : "<"} (${start.join()})`);
  }
  if (hints.since !== undefined) conditions.push(`${time("at")} >= ${bindTime(hints.since)}`);
  if (hints.until !== undefined) conditions.push(`${time("at")} < ${bindTime(hints.until)}`);
  for (const column of ["type", "id", "event", "actor", "origin"] as const) {
    const value = hints[column];
    if (value === null) conditions.push(`${column} IS NULL`);
    else if (value !== undefined) conditions.push(`${column} = ${bind(value)}`);
  }
  if (hints.cidPrefix) {
    conditions.push(`${SHORT_CID} = left(${bind(hints.cidPrefix)}, ${SHORT_CID_LENGTH})`);
  }
  if (hints.fields?.length) {
    conditions.push(`fields::${SHORT_NAMES} @> ${bind(hints.fields)}::text[]::${SHORT_NAMES}`);
  }
  for (const hint of hints.values ?? []) {
    const matches = hasValue("data", hint, bind, { byContainment: canUseDataIndex(layout, hint) });
    conditions.push(`(${matches} OR ${DATA_IS_ARRAY})`);
  }
  for (const hint of hints.meta ?? []) {
    conditions.push(
      isTransaction(hint)
        ? `${SHORT_TRANSACTION} = left(${bind(hint.value)}, ${TRANSACTION_LENGTH})`
        : hasValue("meta", hint, bind, { byContainment: isByKeys(hint) }),
    );
  }
  if (hints.inForceAt !== undefined) conditions.push(noNextRevision(layout, hints.inForceAt, bind));

  const direction = isAscending ? "ASC" : "DESC";
  return {
    where: conditions.join(" AND "),
    orderBy: position.map((column) => `${column} ${direction}`).join(),
    values,
  };
}

function hasValue(
  column: "data" | "meta",
  hint: ValueHint,
  bind: Bind,
  { byContainment }: { byContainment: boolean },
): string {
  const { path, value } = hint;
  // Searching the text is far cheaper than parsing it, and rules out most rows.
  const inText = `strpos(${column}::text, ${bind(searchText(hint))}) > 0`;
  const nested = path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), value);
  const atPath = byContainment
    ? `${column}::jsonb @> ${bind(JSON.stringify(nested))}::text::jsonb`
    : `${column}::jsonb #> ${bind(path)} = ${bind(JSON.stringify(value))}::text::jsonb`;
  return `${inText} AND ${atPath}`;
}

/** The record had no later revision at the time `at`. */
function noNextRevision({ table }: Layout, at: number, bind: Bind): string {
  // A subquery costs one index lookup for each row.
  // A join could hash the whole table for each page.
  return `(SELECT n.at FROM ${table} n
    WHERE n.type = r.type AND n.id = r.id AND n.number = r.number + 1
      AND n.at <= ${bind(timestamp(at))}) IS NULL`;
}
