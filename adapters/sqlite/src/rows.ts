import type { StoredRevision } from "@revtrail/core";

/** Selects a row with the property names of a revision. */
export const SELECT_LIST = `format, type, id, number, event, at, actor, origin, fields,
  content_id AS contentId, cid, parent, meta, data`;

/** What follows `INSERT INTO table`. It takes the result of `toRow`. */
export const INSERT_LIST = `
  (format, type, id, number, event, at, actor, origin, fields, content_id, cid, parent, meta, data)
  VALUES (:format, :type, :id, :number, :event, :at, :actor, :origin, :fields, :contentId, :cid,
    :parent, :meta, :data)`;

type Row = Omit<StoredRevision, "fields"> & { fields: string };

export function toRow(revision: StoredRevision): Row {
  return { ...revision, fields: JSON.stringify(revision.fields) };
}

export function fromRow(selected: unknown): StoredRevision {
  const row = selected as Row;
  return { ...row, fields: parseOrKeep(row.fields) as string[] };
}

/** Damaged text is passed on, so that `verify` can name the revision and go on to the next. */
function parseOrKeep(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
