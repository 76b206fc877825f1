import { checkIdentifier, checkOptions } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { isInLaterSchemaSql, mayUseTableSql } from "./search-path.js";

/** The options that decide what is created in the database. */
export interface PostgresSchemaOptions {
  /** The table's name. `revisions` by default. */
  namespace?: string | undefined;
  /** The table's schema, created if it is missing. By default the `search_path` decides. */
  schema?: string | undefined;
  /** Makes the database refuse UPDATE, DELETE and TRUNCATE, and so also `erase` and `prune`. */
  appendOnly?: boolean | undefined;
  /** Spreads the records over this many hash partitions, from 1 to 256. Only for a new table. */
  partitions?: number | undefined;
  /** Indexes the data, which makes `where` faster and writes slower. */
  indexData?: boolean | undefined;
  /** Indexes the meta, which makes a search by `meta` faster and writes slower. */
  indexMeta?: boolean | undefined;
}

export const SCHEMA_OPTIONS = ["schema", "appendOnly", "partitions", "indexData", "indexMeta"];

export const COLUMN_NAMES =
  "number, at, format, type, id, event, actor, origin, fields, content_id, cid, parent, meta, data";

/** Above every revision number. */
export const NO_BOUND = 2 ** 53;

// A query can use an index on an expression only if it contains the same expression. So the indexes
// and the queries share the expressions below.

/** An index entry holds at most 2,704 bytes, so this cast cuts long field names short. */
export const SHORT_NAMES = "varchar(200)[]";
/**
 * With whole cids, the indexes would be most of a table of small rows. The server sorts the few
 * rows whose short cids are equal.
 */
export const SHORT_CID_LENGTH = 15;
export const SHORT_CID = `left(cid, ${SHORT_CID_LENGTH})`;
/**
 * A condition that is always true. Only scan queries include it, so only they can use the partial
 * index that requires it. Otherwise the planner would use that index to find one record while the
 * table is small, and would keep that plan as the table grows.
 */
export const SCANS_ONLY = "at >= '-infinity'";
/**
 * Sorts like the time itself, but only the actor index has this expression. Otherwise the planner
 * would walk the time index for an actor with many revisions, even if they are all very old.
 */
export const actorIndexTime = (time: string) => `timezone('UTC', ${time})`;
/** Such data is a wrapper's own encoding, and passes every `values` hint. */
export const DATA_IS_ARRAY = "starts_with(data::text, '[')";
/** The revision's `meta.transaction`, cut short enough for an index. */
export const TRANSACTION_LENGTH = 100;
export const SHORT_TRANSACTION = `left(meta ->> 'transaction', ${TRANSACTION_LENGTH})`;

export interface Layout {
  /** The table's quoted name, with its schema if one is set. */
  table: string;
  /** The same for the function that checks each new row. */
  guard: string;
  indexData: boolean;
  /** Creates everything that is missing. */
  createSql: string;
  /** A condition: nothing is missing. Unlike `IF NOT EXISTS`, it needs no right to create. */
  isCompleteSql: string;
  /** Whether the `search_path` decides where the table is. See search-path.ts for the next two. */
  usesSearchPath: boolean;
  isInLaterSchemaSql: string;
  /** Every statement that reads the table includes this condition. */
  mayUseTableSql: string;
}

/**
 * Returns the SQL that `postgresStorage` runs on first use, for teams that run their own
 * migrations. It is safe to run twice.
 *
 * Pass the same options to `postgresStorage`, with `setup: false`.
 *
 * @example
 * ```ts
 * import { postgresSchema } from "revtrail/postgres";
 *
 * const [firstLine] = postgresSchema({ namespace: "history" }).split("\n");
 * console.log(firstLine); // → CREATE TABLE IF NOT EXISTS "history" (
 * ```
 */
export function postgresSchema(options: PostgresSchemaOptions = {}): string {
  checkOptions(options, { owner: "postgresSchema", allowed: ["namespace", ...SCHEMA_OPTIONS] });
  return layoutOf(options).createSql;
}

export function layoutOf(options: PostgresSchemaOptions): Layout {
  const { namespace = "revisions", schema, appendOnly, partitions, indexData, indexMeta } = options;
  // A checked name holds no quote, so it is safe in SQL. It holds no $ either, so a name such as
  // `revisions$time` cannot be the table of another namespace.
  checkIdentifier("namespace", namespace);
  if (schema !== undefined) checkIdentifier("schema", schema);
  if (partitions !== undefined) checkPartitions(partitions);

  const inSchema = (name: string) => (schema ? `"${schema}".${name}` : name);
  const nameFor = (suffix: string) => `"${namespace}$${suffix}"`;
  const table = inSchema(`"${namespace}"`);
  const guard = inSchema(nameFor("guard"));
  const partitionTables = Array.from({ length: partitions ?? 0 }, (_, n) =>
    inSchema(nameFor(`p${n}`)),
  );

  const statements: string[] = [];
  const existenceChecks: string[] = [];
  const addIndex = (suffix: string, definition: string) =>
    statements.push(`CREATE INDEX IF NOT EXISTS ${nameFor(suffix)} ON ${table} ${definition};`);
  const requireRelation = (name: string) =>
    existenceChecks.push(`to_regclass('${name}') IS NOT NULL`);

  if (schema) statements.push(schemaSql(schema));
  statements.push(
    tableSql(table, nameFor("key"), partitions ? " PARTITION BY HASH (type, id)" : ""),
  );
  requireRelation(table);
  if (partitions) {
    statements.push(...partitionTables.map((name, n) => partitionSql(name, table, partitions, n)));
    requireRelation(partitionTables.at(-1)!);
  }

  addIndex("time", `(at, number, ${SHORT_CID})`);
  addIndex("type", `(type, at, number) WHERE ${SCANS_ONLY}`);
  addIndex("actor", `(actor, ${actorIndexTime("at")}, number) WHERE actor IS NOT NULL`);
  addIndex("cid", `(${SHORT_CID})`);
  addIndex("fields", `USING gin ((fields::${SHORT_NAMES})) WITH (gin_pending_list_limit = 128)`);
  if (indexData) {
    addIndex("data", "USING gin ((data::jsonb) jsonb_path_ops)");
    addIndex("deltas", `(at) WHERE ${DATA_IS_ARRAY}`);
    requireRelation(inSchema(nameFor("data")));
  }
  if (indexMeta) {
    addIndex(
      "meta",
      "USING gin ((meta::jsonb) jsonb_path_ops) WITH (gin_pending_list_limit = 128)",
    );
    // One transaction can change millions of rows, and a GIN index has no order to page them by.
    const columns = `${SHORT_TRANSACTION}, at, number, ${SHORT_CID}`;
    addIndex("transaction", `(${columns}) WHERE ${SHORT_TRANSACTION} IS NOT NULL`);
    requireRelation(inSchema(nameFor("transaction")));
  }

  statements.push(guardSql(guard, table));
  existenceChecks.push(`to_regproc('${guard}') IS NOT NULL`);

  if (appendOnly) {
    const refuse = inSchema(nameFor("refuse"));
    statements.push(refuseSql(refuse));
    for (const target of [table, ...partitionTables]) statements.push(triggerSql(target, refuse));
    existenceChecks.push(
      `EXISTS (SELECT FROM pg_trigger WHERE tgrelid = to_regclass('${table}') AND tgname = 'append_only')`,
    );
  }

  return {
    table,
    guard,
    indexData: Boolean(indexData),
    createSql: `${statements.join("\n")}\n`,
    isCompleteSql: existenceChecks.join(" AND "),
    usesSearchPath: !schema,
    isInLaterSchemaSql: schema ? "false" : isInLaterSchemaSql(table),
    mayUseTableSql: schema ? "true" : mayUseTableSql(table),
  };
}

function checkPartitions(count: number): void {
  if (Number.isInteger(count) && count >= 1 && count <= 256) return;
  throw new RevtrailError("INVALID_CONFIG", "`partitions` must be a whole number from 1 to 256.");
}

// Apps keep this SQL in their migrations. The golden files pin it, comments and spaces included.

function schemaSql(schema: string): string {
  return `DO $$ BEGIN
  IF to_regnamespace('"${schema}"') IS NULL THEN CREATE SCHEMA "${schema}"; END IF;
END $$;`;
}

/** `json` keeps the text as it is. `jsonb` would reorder the keys. */
function tableSql(table: string, key: string, partitioning: string): string {
  return `CREATE TABLE IF NOT EXISTS ${table} (
  number     bigint NOT NULL,
  at         timestamptz(3) NOT NULL,
  format     smallint NOT NULL,
  type       text COLLATE "C" NOT NULL,
  id         text COLLATE "C" NOT NULL,
  event      text NOT NULL,
  actor      text COLLATE "C",
  origin     text,
  fields     text[] COLLATE "C" NOT NULL,
  content_id text NOT NULL,
  cid        text COLLATE "C" NOT NULL,
  parent     text,
  meta       json NOT NULL,
  data       json NOT NULL,
  CONSTRAINT ${key} PRIMARY KEY (type, id, number)
)${partitioning};`;
}

function partitionSql(name: string, table: string, count: number, remainder: number): string {
  return `CREATE TABLE IF NOT EXISTS ${name} PARTITION OF ${table}
  FOR VALUES WITH (MODULUS ${count}, REMAINDER ${remainder});`;
}

function guardSql(guard: string, table: string): string {
  return `-- Called on each new row. An INSERT sees the table as it was when the statement began, so it could
-- take a number that was used and pruned since. A function gets a fresh look.
CREATE OR REPLACE FUNCTION ${guard}(text, text, bigint) RETURNS boolean LANGUAGE plpgsql
SET enable_seqscan = off AS $$ -- its plans are kept, and may be made while the table is empty
BEGIN
  IF current_setting('transaction_isolation') = 'read committed' THEN
    IF $3 = (SELECT number FROM ${table} WHERE type = $1 AND id = $2 ORDER BY number DESC LIMIT 1) THEN
      RETURN true;
    END IF;
  ELSE
    -- Stricter levels allow no fresh look, but the key is always current: if the parent can be
    -- inserted again, it has been pruned.
    INSERT INTO ${table} SELECT * FROM ${table} WHERE type = $1 AND id = $2 AND number = $3 - 1
      ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN RETURN true; END IF;
  END IF;
  RAISE serialization_failure USING MESSAGE = 'another writer took this revision number';
END $$;`;
}

function refuseSql(refuse: string): string {
  return `CREATE OR REPLACE FUNCTION ${refuse}() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE insufficient_privilege USING MESSAGE = format('%s is append-only: %s is refused', TG_TABLE_NAME, TG_OP);
END $$;`;
}

function triggerSql(table: string, refuse: string): string {
  return `CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ${table}
  FOR EACH STATEMENT EXECUTE FUNCTION ${refuse}();`;
}
