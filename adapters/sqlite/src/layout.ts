import { checkIdentifier, checkOptions } from "@revtrail/adapter-kit";

/** The options that decide what is created in the database. */
export interface SqliteSchemaOptions {
  /** The table's name. `revisions` by default. */
  namespace?: string | undefined;
  /** Indexes the data, which makes `where` faster and writes slower. */
  indexData?: boolean | undefined;
  /** Indexes the meta, which makes a search by `meta` faster and writes slower. */
  indexMeta?: boolean | undefined;
}

/** Above every revision number. */
export const NO_BOUND = 2 ** 53;

/** The indexes hold only the start of each cid. SQLite sorts the few rows where that is equal. */
export const shortCid = (cid: string) => `substr(${cid}, 1, 15)`;

/** The term of data that is no JSON object, such as a delta. It passes every `values` hint. */
export const ANY_VALUE = "";

/** The columns whose values can be indexed. Each has a term table of the same name. */
export const VALUE_COLUMNS = ["data", "meta"] as const;
export type ValueColumn = (typeof VALUE_COLUMNS)[number];

export interface Layout {
  namespace: string;
  /** The table's quoted name. */
  table: string;
  /** The quoted name of one of its indexes or term tables. */
  nameFor: (suffix: string) => string;
  /** Creates the table and its indexes. */
  createSql: string;
  /** Creates what `indexData` and `indexMeta` add. */
  valueIndexSql: Record<ValueColumn, string>;
  /** If the app has dropped the table, its term tables are left, without their triggers. */
  dropLeftoversSql: string;
}

/**
 * Returns the SQL that `sqliteStorage` runs on first use, for teams that run their own migrations.
 * It is safe to run twice.
 *
 * Pass the same `namespace` to `sqliteStorage`, with `setup: false`.
 *
 * @example
 * ```ts
 * import { sqliteSchema } from "revtrail/sqlite";
 *
 * const [firstLine] = sqliteSchema({ namespace: "history" }).split("\n");
 * console.log(firstLine); // → CREATE TABLE IF NOT EXISTS "history" (
 * ```
 */
export function sqliteSchema(options: SqliteSchemaOptions = {}): string {
  const allowed = ["namespace", "indexData", "indexMeta"];
  checkOptions(options, { owner: "sqliteSchema", allowed });
  const { namespace = "revisions" } = options;
  const { createSql, valueIndexSql } = layoutOf(namespace);
  return [createSql, ...columnsToIndex(options).map((column) => valueIndexSql[column])].join("");
}

export function columnsToIndex({ indexData, indexMeta }: SqliteSchemaOptions): ValueColumn[] {
  return VALUE_COLUMNS.filter((column) => (column === "data" ? indexData : indexMeta));
}

// Apps keep this SQL in their migrations. The golden files pin it, spaces included.

export function layoutOf(namespace: string): Layout {
  // A checked name holds no quote, so it is safe in SQL. It holds no $ either, so a name such as
  // `revisions$time` cannot be the table of another namespace.
  checkIdentifier("namespace", namespace);
  const table = `"${namespace}"`;
  const nameFor = (suffix: string) => `"${namespace}$${suffix}"`;

  // `row_id` is declared so that VACUUM keeps it. `data` is last, so that reading another column
  // never has to step over it.
  const tableSql = `CREATE TABLE IF NOT EXISTS ${table} (
  row_id     INTEGER PRIMARY KEY,
  format     INTEGER NOT NULL,
  type       TEXT NOT NULL,
  id         TEXT NOT NULL,
  number     INTEGER NOT NULL,
  event      TEXT NOT NULL,
  at         INTEGER NOT NULL,
  actor      TEXT,
  origin     TEXT,
  content_id TEXT NOT NULL,
  cid        TEXT NOT NULL,
  short_cid  TEXT GENERATED ALWAYS AS (${shortCid("cid")}) VIRTUAL,
  parent     TEXT,
  fields     TEXT NOT NULL,
  meta       TEXT NOT NULL,
  data       TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX IF NOT EXISTS ${nameFor("key")} ON ${table} (type, id, number);
CREATE INDEX IF NOT EXISTS ${nameFor("time")} ON ${table} (at, number, short_cid);
CREATE INDEX IF NOT EXISTS ${nameFor("type")} ON ${table} (type, at, number, short_cid);
CREATE INDEX IF NOT EXISTS ${nameFor("actor")} ON ${table} (actor, at, number, short_cid) WHERE actor IS NOT NULL;
CREATE INDEX IF NOT EXISTS ${nameFor("cid")} ON ${table} (short_cid);
`;

  /**
   * An SQLite index has one entry for each row. So the fields of a revision, or its values, go into
   * a table of terms. Triggers fill it, so it is right whichever program changes the revisions.
   */
  function termTableSql(suffix: string, { term, source }: Terms): string {
    const name = nameFor(suffix);
    const insert = (row: string, tables = "") => `INSERT OR IGNORE INTO ${name}
  SELECT ${term}, ${row}.at, ${row}.number, ${row}.short_cid, ${row}.row_id
  FROM ${tables}${source(row)};`;
    const remove = `DELETE FROM ${name}
  WHERE term IN (SELECT ${term} FROM ${source("old")})
  AND at = old.at AND number = old.number AND short_cid = old.short_cid AND row_id = old.row_id;`;
    const trigger = (event: string, ...statements: string[]) =>
      `CREATE TRIGGER IF NOT EXISTS ${nameFor(`${suffix}$${event}`)} AFTER ${event.toUpperCase()} ON ${table} BEGIN
  ${statements.join("\n  ")}
END;`;

    return `CREATE TABLE IF NOT EXISTS ${name} (
  term TEXT, at INTEGER, number INTEGER, short_cid TEXT, row_id INTEGER,
  PRIMARY KEY (term, at, number, short_cid, row_id)
) STRICT, WITHOUT ROWID;
${trigger("insert", insert("new"))}
${trigger("update", remove, insert("new"))}
${trigger("delete", remove)}
${insert("r", `${table} r, `)}
`;
  }

  return {
    namespace,
    table,
    nameFor,
    createSql: tableSql + termTableSql("fields", FIELD_TERMS),
    valueIndexSql: {
      data: termTableSql("data", valueTerms("data")),
      meta: termTableSql("meta", valueTerms("meta")),
    },
    dropLeftoversSql: ["fields", ...VALUE_COLUMNS]
      .map((suffix) => `DROP TABLE IF EXISTS ${nameFor(suffix)};`)
      .join(""),
  };
}

/** `SELECT term FROM source(row)` returns the terms of a row. A scan finds its term the same way. */
export interface Terms {
  term: string;
  source: (row: string) => string;
}

/** One term for each changed field: the start of its name. Damaged JSON must not block a removal. */
export const FIELD_TERMS: Terms = {
  term: "substr(j.value, 1, 100)",
  source: (row) => `json_each(iif(json_valid(${row}.fields), ${row}.fields, '[]')) j`,
};

/**
 * One term for each value at any depth, such as `status:live`. A number loses its fraction, because
 * versions of SQLite print that differently. Other data is read as `0`, which has no key.
 */
export const valueTerms = (column: ValueColumn): Terms => ({
  term: `coalesce(substr(j.key, 1, 50) || ':' || CASE j.type WHEN 'text' THEN substr(j.atom, 1, 50)
    WHEN 'null' THEN '' ELSE CAST(j.atom AS INTEGER) END, '${ANY_VALUE}')`,
  source: (
    row,
  ) => `json_tree(iif(${row}.${column} GLOB '{*' AND json_valid(${row}.${column}), ${row}.${column}, '0')) j
  WHERE j.type NOT IN ('object', 'array')`,
});
