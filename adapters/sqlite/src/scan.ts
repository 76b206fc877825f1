import { paged, searchText, type PageRequest, type ScanPage } from "@revtrail/adapter-kit";
import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import type { Channel } from "./channel.js";
import { inOneSnapshot, type Connection } from "./connection.js";
import {
  ANY_VALUE,
  FIELD_TERMS,
  shortCid,
  valueTerms,
  type Layout,
  type Terms,
  type ValueColumn,
} from "./layout.js";
import { fromRow, SELECT_LIST } from "./rows.js";

// A scan walks one index, which gives it candidates in the right order. It tests each candidate
// against all the hints. One query could do both, but would block the event loop for as long as it
// finds no match.

type ValueHint = NonNullable<ScanHints["values"]>[number];
type Candidate = Position & { rowId: number };
/** Adds a value to a statement, and returns its placeholder. */
type Bind = (value: unknown) => string;

interface ScanSource {
  layout: Layout;
  read: Channel["read"];
  isIndexed: (column: ValueColumn) => boolean;
}

/** After this many candidates, the event loop gets a turn. */
const MAX_CANDIDATES = 1000;

/** Reads the revisions of all records, a page at a time. */
export function scan(source: ScanSource, hints: ScanHints): AsyncIterable<StoredRevision> {
  return paged(hints, async (request) => {
    let { after } = request;
    // If the hints rule nothing out, the first candidates are enough to fill the page.
    for (let count = request.limit; ; count = MAX_CANDIDATES) {
      const { page, candidates } = await source.read((connection) =>
        inOneSnapshot(connection, () => {
          const candidates = findCandidates(connection, source, { ...hints, after }, count);
          const page = readMatches(connection, source.layout, hints, candidates, request);
          return { page, candidates };
        }),
      );
      const isAtEnd = candidates.length < count;
      if (page.revisions.length > 0 || isAtEnd) return { ...page, isFull: page.isFull || !isAtEnd };
      after = candidates.at(-1);
    }
  });
}

/** Returns the next `count` rows of the index that suits the hints best. */
function findCandidates(
  { database }: Connection,
  source: ScanSource,
  hints: ScanHints,
  count: number,
): Candidate[] {
  const { values, bind } = createBindings();
  const range = rangeConditions(hints, bind);
  const selects = indexesFor(source, hints, bind).map(
    ({ from, where }) => `SELECT i.at, i.number, i.short_cid, cid, i.row_id AS rowId
      FROM ${from} WHERE ${[where, ...range].join(" AND ")}`,
  );
  const direction = hints.order === "oldest" ? "ASC" : "DESC";
  const orderBy = [1, 2, 3, 4].map((column) => `${column} ${direction}`).join();
  const sql = `${selects.join(" UNION ALL ")} ORDER BY ${orderBy} LIMIT ${count}`;
  return database.prepare(sql).safeIntegers(false).all(values) as Candidate[];
}

/** Picks the index that is likely to have the fewest candidates. It has the alias `i`. */
function indexesFor({ layout, isIndexed }: ScanSource, hints: ScanHints, bind: Bind) {
  const { table, nameFor } = layout;
  const {
    cidPrefix,
    type,
    id,
    actor,
    values: [value] = [],
    meta: [metaValue] = [],
    fields: [field] = [],
  } = hints;
  const index = (suffix: string, where: string) => ({
    from: `${table} i INDEXED BY ${nameFor(suffix)}`,
    where,
  });
  const termTable = (suffix: string, term: string) => ({
    from: `${nameFor(suffix)} i CROSS JOIN ${table} r USING (row_id)`,
    where: `term = ${term}`,
  });
  /** The term that a row would have, if `column` held this JSON. */
  const termOf = ({ term, source }: Terms, column: string, json: unknown) =>
    `(SELECT ${term} FROM (SELECT ${bind(JSON.stringify(json))} AS ${column}) h, ${source("h")})`;
  const valueTable = (column: ValueColumn, { path, value }: ValueHint) =>
    termTable(column, termOf(valueTerms(column), column, { [path.at(-1) ?? ""]: value }));

  if (cidPrefix) return [index("cid", `short_cid = ${shortCid(bind(cidPrefix))}`)];
  if (type !== undefined && id !== undefined) {
    return [index("key", `type = ${bind(type)} AND id = ${bind(id)}`)];
  }
  if (metaValue && isIndexed("meta")) return [valueTable("meta", metaValue)];
  if (value && isIndexed("data")) {
    return [valueTable("data", value), termTable("data", bind(ANY_VALUE))];
  }
  if (typeof actor === "string") return [index("actor", `actor = ${bind(actor)}`)];
  if (field !== undefined) return [termTable("fields", termOf(FIELD_TERMS, "fields", [field]))];
  if (type !== undefined) return [index("type", `type = ${bind(type)}`)];
  return [index("time", "1")];
}

/** Where the walk starts and ends. With two conditions for its start, SQLite might seek to the wrong one. */
function rangeConditions({ order, after, since, until }: ScanHints, bind: Bind): string[] {
  const lower = since === undefined ? "1" : `i.at >= ${bind(since)}`;
  const upper = until === undefined ? "1" : `i.at < ${bind(until)}`;
  if (!after) return [lower, upper];

  const cid = bind(after.cid);
  const start = `(${bind(after.at)}, ${bind(after.number)}, ${shortCid(cid)}, ${cid})`;
  const position = "(i.at, i.number, i.short_cid, cid)";
  return order === "oldest" ? [`${position} > ${start}`, upper] : [lower, `${position} < ${start}`];
}

/** Reads the candidates that pass every hint, until the page is full. */
function readMatches(
  { database }: Connection,
  { table }: Layout,
  hints: ScanHints,
  candidates: Candidate[],
  { limit, maxBytes }: PageRequest,
): ScanPage {
  const { values, bind } = createBindings();
  const where = ["row_id = ?", ...hintConditions(table, hints, bind)].join(" AND ");
  const sql = `SELECT ${SELECT_LIST} FROM ${table} r WHERE ${where}`;
  const statement = database.prepare(sql).safeIntegers(false);

  const revisions: StoredRevision[] = [];
  let bytes = 0;
  for (const { rowId } of candidates) {
    const row = statement.get(rowId, values);
    if (!row) continue;
    const revision = fromRow(row);
    revisions.push(revision);
    bytes += Buffer.byteLength(revision.data) + Buffer.byteLength(revision.meta);
    if (revisions.length === limit || bytes >= maxBytes) return { revisions, isFull: true };
  }
  return { revisions, isFull: false };
}

/** Fields and values are only searched for in the text. The caller tests each revision again. */
function hintConditions(table: string, hints: ScanHints, bind: Bind): string[] {
  const conditions: string[] = [];
  for (const column of ["type", "id", "event", "actor", "origin"] as const) {
    if (hints[column] !== undefined) conditions.push(`${column} IS ${bind(hints[column])}`);
  }
  for (const field of hints.fields ?? []) {
    conditions.push(`instr(fields, ${bind(JSON.stringify(field))})`);
  }
  for (const value of hints.values ?? []) {
    conditions.push(`(data GLOB '[[]*' OR instr(data, ${bind(searchText(value))}))`);
  }
  for (const value of hints.meta ?? []) conditions.push(`instr(meta, ${bind(searchText(value))})`);
  if (hints.inForceAt !== undefined) {
    conditions.push(`NOT EXISTS (SELECT 1 FROM ${table} n WHERE n.type = r.type AND n.id = r.id
      AND n.number = r.number + 1 AND n.at <= ${bind(hints.inForceAt)})`);
  }
  return conditions;
}

function createBindings() {
  const values: Record<string, unknown> = {};
  const bind: Bind = (value) => {
    const name = `v${Object.keys(values).length}`;
    values[name] = value;
    return `:${name}`;
  };
  return { values, bind };
}
