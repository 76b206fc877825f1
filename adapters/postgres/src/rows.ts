import type { StoredRevision } from "@revtrail/core";
import type { Row } from "./client.js";

/**
 * What `fromRow` needs but the data, which must come next. The table has the alias `r`. Every column
 * is text, which no driver or setting changes. The time is computed without floating point.
 */
export const HEADER_COLUMNS = `r.format::text, r.type, r.id, r.number::text, r.event,
  round(extract(epoch FROM r.at) * 1000)::text, r.actor, r.origin, to_json(r.fields)::text,
  r.content_id, r.cid, r.parent, r.meta::text`;
/** All that `fromRow` needs. */
export const SELECT_LIST = `${HEADER_COLUMNS}, r.data::text`;
/** A batch returns no larger row, because hundreds of such revisions might not fit in memory. */
const MAX_BATCHED_BYTES = 128 * 1024;
/** The size of a row in bytes, near enough. `pg_column_size` would return the compressed size. */
export const ROW_BYTES = "(octet_length(r.data::text) + octet_length(r.meta::text))";
/** The data as a batch returns it: NULL if the row is too large. */
export const BATCHED_DATA = `CASE WHEN ${ROW_BYTES} <= ${MAX_BATCHED_BYTES} THEN r.data::text END`;

export function lacksData(row: Row): boolean {
  return row[13] === null;
}

export function fromRow(row: Row): StoredRevision {
  return {
    format: Number(row[0]) as 1,
    type: row[1]!,
    id: row[2]!,
    number: Number(row[3]),
    event: row[4]!,
    at: Number(row[5]),
    actor: row[6] ?? null,
    origin: row[7] ?? null,
    fields: JSON.parse(row[8]!) as string[],
    contentId: row[9]!,
    cid: row[10]!,
    parent: row[11] ?? null,
    meta: row[12]!,
    data: row[13]!,
  };
}

/** A revision's columns by name, all but `data`, in the order in which an insert lists them. */
export function headerOf(revision: StoredRevision) {
  return {
    format: revision.format,
    type: revision.type,
    id: revision.id,
    number: revision.number,
    event: revision.event,
    at: timestamp(revision.at),
    actor: revision.actor,
    origin: revision.origin,
    fields: revision.fields,
    content_id: revision.contentId,
    cid: revision.cid,
    parent: revision.parent,
    meta: revision.meta,
  };
}

export function timestamp(at: number): string {
  // Only a row that was tampered with has an infinite time, but a scan must get past that row.
  if (!Number.isFinite(at)) return at < 0 ? "-infinity" : "infinity";
  return new Date(at).toISOString();
}
