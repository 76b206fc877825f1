import type { Key, Range, StoredRevision } from "@revtrail/core";
import { createHash } from "node:crypto";
import type { Statement } from "./connection.js";
import type { Layout } from "./layout.js";
import { SELECTED, timestamp } from "./rows.js";

/** Asks for a record's newest revision up to this number. */
export interface Lookup extends Key {
  number: number;
}

export const NO_BOUND = 2 ** 53;

const COLUMNS =
  "format, type, id, number, event, at, actor, origin, fields, content_id, cid, parent, meta, data";
const HEADER = `format smallint, type text, id text, number bigint, event text, at timestamptz, actor text,
  origin text, fields text[], content_id text, cid text, parent text, meta text`;

// Joins the data of a batch. JSON text cannot hold it, so nothing needs the escaping of an array.
const SEPARATOR = "\x1e";

/**
 * The server keeps a prepared statement's plan, and one that was made for a nearly empty table reads
 * all of it. So after this many rows have been sent, each statement is prepared anew.
 */
const REPLAN_AT = [100, 1000];

export function statementsFor({ table, guard }: Layout) {
  let sent = 0;
  // Named after its text: behind a pooler, the name may meet a statement that another process prepared.
  function prepared(text: string): (values: unknown[]) => Statement {
    const hash = createHash("sha256").update(text).digest("hex").slice(0, 24);
    return (values) => ({
      name: `revtrail_${hash}_${REPLAN_AT.find((rows) => sent < rows) ?? 0}`,
      text,
      values,
    });
  }

  const newest = (type: string, id: string, bound = "") =>
    `FROM ${table} r WHERE r.type = ${type} AND r.id = ${id} ${bound} ORDER BY r.number DESC LIMIT 1`;

  const lookUpOne = prepared(`SELECT ${SELECTED}, 1 ${newest("$1", "$2", "AND r.number <= $3")}`);
  const lookUpMany = prepared(`SELECT ${SELECTED}, k.place
    FROM unnest($1::text[], $2::text[], $3::bigint[]) WITH ORDINALITY k(type, id, number, place),
    LATERAL (SELECT * ${newest("k.type", "k.id", "AND r.number <= k.number")}) r`);

  // Outside a transaction, an insert soon gives up on a number that an open transaction holds: that
  // transaction may be waiting for this very connection, or for another row of this batch.
  const insert = (source: string, impatient: boolean) =>
    prepared(`INSERT INTO ${table} (${COLUMNS}) SELECT ${COLUMNS.replace("meta, data", "meta::json, data::json")} FROM ${source}
      WHERE n.number > coalesce((SELECT r.number ${newest("n.type", "n.id")}), 0)
      ${impatient ? "AND (SELECT set_config('lock_timeout', '100ms', true)) IS NOT NULL" : ""}
      ON CONFLICT (type, id, number) DO NOTHING RETURNING type, id, ${guard}(type, id, number)`);
  const one = `(VALUES ($1::smallint, $2::text, $3::text, $4::bigint, $5::text, $6::timestamptz, $7::text, $8::text,
    $9::text[], $10::text, $11::text, $12::text, $13::text, $14::text)) n(${COLUMNS})`;
  const many = `ROWS FROM (json_to_recordset($1) AS (${HEADER}), unnest(string_to_array($2, chr(30)))) n(${COLUMNS})`;
  const [inside, outside] = [false, true].map((impatient) => ({
    one: insert(one, impatient),
    many: insert(many, impatient),
  }));

  return {
    /** Each row ends with the place of its lookup, counted from 1. */
    lookUp(lookups: Lookup[]): Statement {
      const [first] = lookups;
      if (first && lookups.length === 1) return lookUpOne([first.type, first.id, first.number]);
      return lookUpMany([
        lookups.map(({ type }) => type),
        lookups.map(({ id }) => id),
        lookups.map(({ number }) => number),
      ]);
    },

    /** Takes at most one revision of a record, and gives the type and id of those that it stored. */
    insert(revisions: StoredRevision[], inTransaction: boolean): Statement {
      sent += revisions.length;
      const form = inTransaction ? inside! : outside!;
      const [first] = revisions;
      if (first && revisions.length === 1)
        return form.one([...Object.values(headerOf(first)), first.data]);
      return form.many([
        JSON.stringify(revisions.map(headerOf)),
        revisions.map(({ data }) => data).join(SEPARATOR),
      ]);
    },

    list: (
      { type, id }: Key,
      { order, after = 0, before = NO_BOUND, limit }: Range,
    ): Statement => ({
      text: `SELECT ${SELECTED} FROM ${table} r WHERE type = $1 AND id = $2 AND number > $3 AND number < $4
        ORDER BY number ${order === "newest" ? "DESC" : "ASC"} LIMIT $5`,
      values: [type, id, after, before, limit],
      slow: true,
    }),

    remove: ({ type, id }: Key, before = NO_BOUND): Statement => ({
      text: `DELETE FROM ${table} WHERE type = $1 AND id = $2 AND number < $3`,
      values: [type, id, before],
      slow: true,
    }),

    rewrite: ({ type, id }: Key, number: number, data: string): Statement => ({
      text: `UPDATE ${table} SET data = $4 WHERE type = $1 AND id = $2 AND number = $3`,
      values: [type, id, number, data],
    }),
  };
}

/** In the order of `COLUMNS`. */
function headerOf(revision: StoredRevision) {
  const {
    format,
    type,
    id,
    number,
    event,
    at,
    actor,
    origin,
    fields,
    contentId,
    cid,
    parent,
    meta,
  } = revision;
  return {
    format,
    type,
    id,
    number,
    event,
    at: timestamp(at),
    actor,
    origin,
    fields,
    content_id: contentId,
    cid,
    parent,
    meta,
  };
}
