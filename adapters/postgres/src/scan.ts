import { textOf } from "@revtrail/adapter-kit";
import type { Position, ScanHints } from "@revtrail/core";
import { isIndex } from "@revtrail/core/internal";
import type { Statement } from "./connection.js";
import { FOR_SCANS, IS_DELTA, SHORT_CID, SHORT_NAMES } from "./layout.js";
import { SELECTED, timestamp } from "./rows.js";

/** The query for one page of a scan. */
export function pageOf(
  table: string,
  indexData: boolean,
  hints: ScanHints,
  after: Position | undefined,
  limit: number,
): Statement {
  const values: unknown[] = [];
  const bind = (value: unknown) => `$${values.push(value)}`;
  const [direction, beyond] = hints.order === "oldest" ? ["ASC", ">"] : ["DESC", "<"];
  const where = [FOR_SCANS];

  const position = ["at", "number", SHORT_CID, "cid"];
  if (after) {
    const { at, number, cid } = after;
    const bound = [timestamp(at), number, cid.slice(0, 15), cid].map(bind);
    where.push(`(${position.join()}) ${beyond} (${bound.join()})`);
  }
  if (hints.since !== undefined) where.push(`at >= ${bind(timestamp(hints.since))}`);
  if (hints.until !== undefined) where.push(`at < ${bind(timestamp(hints.until))}`);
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

  const text = `SELECT ${SELECTED} FROM ${table} r WHERE ${where.join(" AND ")}
    ORDER BY ${position.map((column) => `${column} ${direction}`).join()} LIMIT ${bind(limit)}`;
  return { text, values, slow: true };
}
