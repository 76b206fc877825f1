// The statements that append revisions. Each has a form for one row and a form for a batch.
import type { StoredRevision } from "@revtrail/core";
import type { Statement } from "./client.js";
import type { Layout } from "./layout.js";
import { countLocksSql, erasureHashOf, lockKeySql, recordHashOf, SHORT_WAIT_SQL } from "./lock.js";
import { BATCHED_DATA, HEADER_COLUMNS, headerOf } from "./rows.js";

export interface NewRow {
  revision: StoredRevision;
  /** An `xmax` of the parent that an earlier attempt has seen. See `onParentSql`. */
  knownXmax?: string | undefined;
  /** The record's next revisions. They are inserted if this one is. */
  followers?: StoredRevision[];
}

/** The columns before `meta` and `data`, in the order of `headerOf`. */
const COLUMNS =
  "format, type, id, number, event, at, actor, origin, fields, content_id, cid, parent";
const HEADER_TYPES = {
  format: "smallint",
  type: "text",
  id: "text",
  number: "bigint",
  event: "text",
  at: "timestamptz",
  actor: "text",
  origin: "text",
  fields: "text[]",
  content_id: "text",
  cid: "text",
  parent: "text",
  meta: "text",
};
/** Joins the data of a batch. JSON text cannot hold this character, so nothing needs escaping. */
const DATA_SEPARATOR = "\x1e";

/** The new rows as a table `n`, with the given columns and then `data`. */
function sourcesOf(types: Record<string, string>, firstParameter = 1) {
  const alias = `n(${Object.keys(types).join()}, data)`;
  const parameter = (index: number) => `$${firstParameter + index}`;
  const parameters = [...Object.values(types), "text"].map((type, n) => `${parameter(n)}::${type}`);
  const definitions = Object.entries(types).map(([name, type]) => `${name} ${type}`);
  return {
    one: `(VALUES (${parameters.join()})) ${alias}`,
    many: `ROWS FROM (json_to_recordset(${parameter(0)}::text::json) AS (${definitions.join()}),
      unnest(string_to_array(${parameter(1)}::text, chr(${DATA_SEPARATOR.charCodeAt(0)})))) ${alias}`,
  };
}

const PLAIN_SOURCES = sourcesOf(HEADER_TYPES);
const ON_PARENT_SOURCES = sourcesOf({ ...HEADER_TYPES, lock_hash: "bigint", known_xmax: "text" });
const FOLLOWERS_SOURCE = sourcesOf(HEADER_TYPES, 3).many;

/** The parameters of a `many` source. */
function batchValues(revisions: StoredRevision[], headers: object[]): string[] {
  return [JSON.stringify(headers), revisions.map(({ data }) => data).join(DATA_SEPARATOR)];
}

function statementOf(text: string, rows: NewRow[], headers: object[], isBatch: boolean): Statement {
  const revisions = rows.map(({ revision }) => revision);
  const values: unknown[] = isBatch
    ? batchValues(revisions, headers)
    : [...(Object.values(headers[0]!) as unknown[]), revisions[0]!.data];
  return { text, values, prepare: true, newRows: rows.length };
}

/**
 * Inserts each row whose number is above its record's newest, and returns the type and id of those.
 * The primary key decides a race for one number. The guard function catches a number that was used
 * and pruned while the statement ran.
 */
export function insertAboveNewest(
  { table, guard, mayUseTableSql }: Layout,
  inTransaction: boolean,
) {
  const [oneSql, manySql] = [PLAIN_SOURCES.one, PLAIN_SOURCES.many].map(
    (source) => `INSERT INTO ${table} (${COLUMNS}, meta, data)
      SELECT ${COLUMNS}, meta::json, data::json FROM ${source}
      WHERE n.number > coalesce((SELECT r.number FROM ${table} r
        WHERE r.type = n.type AND r.id = n.id ORDER BY r.number DESC LIMIT 1), 0)
      AND ${mayUseTableSql}
      ${inTransaction ? "" : `AND (SELECT ${SHORT_WAIT_SQL}) IS NOT NULL`}
      ON CONFLICT (type, id, number) DO NOTHING
      RETURNING type, id, ${guard}(type, id, number)::text`,
  );
  return (rows: NewRow[]): Statement => {
    const headers = rows.map(({ revision }) => headerOf(revision));
    const isBatch = rows.length > 1;
    return statementOf(isBatch ? manySql! : oneSql!, rows, headers, isBatch);
  };
}

/** Inserts all the revisions, with no check. */
export function insertAll({ table }: Layout, revisions: StoredRevision[]): Statement {
  return {
    text: `INSERT INTO ${table} (${COLUMNS}, meta, data)
      SELECT ${COLUMNS}, meta::json, data::json FROM ${PLAIN_SOURCES.many}`,
    values: batchValues(revisions, revisions.map(headerOf)),
    newRows: revisions.length,
  };
}

/** Inserts each row whose parent is its record's newest revision. See `onParentSql`. */
export function insertOnParent(layout: Layout, inTransaction: boolean) {
  const oneSql = onParentSql(layout, "one row", inTransaction);
  const manySql = onParentSql(layout, "batch", inTransaction);
  const chainsSql = onParentSql(layout, "batch with followers", inTransaction);
  const hashOf = inTransaction ? recordHashOf : erasureHashOf;
  return (rows: NewRow[]): Statement => {
    const headers = rows.map(({ revision, knownXmax = "0" }) =>
      Object.assign(headerOf(revision), { lock_hash: hashOf(revision), known_xmax: knownXmax }),
    );
    const isBatch = rows.length > 1;
    if (!rows.some(({ followers }) => followers)) {
      return statementOf(isBatch ? manySql : oneSql, rows, headers, isBatch);
    }
    const followers = rows.flatMap(({ followers = [] }) => followers);
    const statement = statementOf(chainsSql, rows, headers, true);
    statement.values!.push(...batchValues(followers, followers.map(headerOf)));
    return { ...statement, newRows: rows.length + followers.length };
  };
}

/**
 * Returns a row for each revision that it did not insert: its type, its id, and the record's newest
 * revision as the statement saw it. That is NULL, or a JSON array of a row for `fromRow` and its
 * `xmax`. A batch leaves out the data of a large revision.
 *
 * A lock keeps an erasure from running until this commits. But the statement's snapshot is older
 * than its lock, so it may still show a parent that has just been erased. The parent's `xmax` is
 * always current, and is 0 unless some transaction has deleted, updated or locked that row. With the
 * lock held, any erasure that set it has ended. So if the next statement still sees the parent, with
 * the same `xmax`, the parent is there. At stricter isolation levels the next statement has the same
 * snapshot, but there the guard function looks for the parent.
 *
 * The server sets up every part of the plan for each run, also a part that it does not reach. For one
 * row that is much of the statement's time, so what JavaScript can decide is left to write.ts.
 */
function onParentSql(
  layout: Layout,
  form: "one row" | "batch" | "batch with followers",
  inTransaction: boolean,
): string {
  const { table, guard, mayUseTableSql } = layout;
  const isBatch = form !== "one row";
  const newRows = isBatch ? "new_rows n" : ON_PARENT_SOURCES.one;
  const ofNewest = (columns: string, condition = "true") => `(SELECT ${columns} FROM ${table} r
    WHERE r.type = n.type AND r.id = n.id AND ${condition} ORDER BY r.number DESC LIMIT 1)`;

  const isSafeParent =
    "r.cid = n.parent AND r.number = n.number - 1 AND r.xmax::text IN ('0', n.known_xmax)";
  // NULL means that the record has no revision.
  const hasParent = ofNewest(`(${isSafeParent}) IS TRUE`);
  // A number cannot be pruned without its parent, so this mostly saves the call of the guard.
  const isParentUntouched = ofNewest("r.xmax = '0'", "r.number < n.number");
  const data = isBatch ? BATCHED_DATA : "r.data::text";
  const newest = ofNewest(`json_build_array(${HEADER_COLUMNS}, ${data}, r.xmax::text)::text`);

  const queries = [
    isBatch && `new_rows AS MATERIALIZED (SELECT * FROM ${ON_PARENT_SOURCES.many})`,
    inTransaction && countLocksSql(`SELECT count(parent) FROM ${newRows}`),
    // CASE makes the server take a row's lock before it reads that record's newest revision.
    `inserted AS (
      INSERT INTO ${table} AS n (${COLUMNS}, meta, data)
      SELECT ${COLUMNS}, meta::json, data::json FROM ${newRows}
      WHERE CASE WHEN ${mayUseTableSql} AND ${takeLockSql(layout, inTransaction)}
        THEN coalesce(${hasParent}, parent IS NULL) END
      ON CONFLICT (type, id, number) DO NOTHING
      RETURNING type, id, CASE WHEN ${isParentUntouched} THEN true ELSE ${guard}(type, id, number) END
    )`,
    form === "batch with followers" &&
      `followers AS (
        INSERT INTO ${table} (${COLUMNS}, meta, data)
        SELECT ${COLUMNS}, meta::json, data::json FROM ${FOLLOWERS_SOURCE}
        WHERE (type, id) IN (SELECT type, id FROM inserted)
      )`,
  ];
  const isNotInserted = isBatch
    ? "(type, id) NOT IN (SELECT type, id FROM inserted)"
    : "NOT EXISTS (SELECT FROM inserted)";
  return `WITH ${queries.filter(Boolean).join(", ")}
    SELECT type, id, ${newest} AS newest FROM ${newRows} WHERE ${isNotInserted}`;
}

/**
 * A condition that locks a new row's record, and is always true. A first revision has no parent to
 * lose, so it takes no lock.
 */
function takeLockSql(layout: Layout, inTransaction: boolean): string {
  const lockKey = lockKeySql(layout, "lock_hash");
  if (inTransaction) {
    return `CASE WHEN parent IS NULL OR NOT (SELECT may_lock FROM lock_count) THEN true
      ELSE pg_advisory_xact_lock(${lockKey}) IS NOT NULL END`;
  }
  // Joined by OR, the planner could drop the first test along with the setting that it makes.
  return `CASE WHEN ${SHORT_WAIT_SQL} IS NULL THEN true WHEN parent IS NULL THEN true
    ELSE pg_advisory_xact_lock_shared(${lockKey}) IS NOT NULL END`;
}
