import type { StoredRevision } from "@revtrail/core";

/** The server's own text for each column, as the app may have changed how `pg` parses types. */
export type Row = (string | null)[];

export const SELECTED = `r.format, r.type, r.id, r.number, r.event, round(date_part('epoch', r.at) * 1000),
  r.actor, r.origin, to_json(r.fields), r.content_id, r.cid, r.parent, r.meta, r.data`;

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

export function timestamp(at: number): string {
  // Only a row that was tampered with has such a time, but a scan must get past it.
  if (!Number.isFinite(at)) return at < 0 ? "-infinity" : "infinity";
  return new Date(at).toISOString();
}
