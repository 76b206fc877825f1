import { checkName } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { checkOptions } from "@revtrail/core/internal";

export interface PostgresSchemaOptions {
  /** The table's name. `revisions` by default. */
  namespace?: string;
  /** By default the connection's `search_path` decides. */
  schema?: string;
  /** Make the database itself refuse UPDATE, DELETE and TRUNCATE. */
  appendOnly?: boolean;
  /** Spread the records over this many hash partitions. Only for a new table. */
  partitions?: number;
  /** Index the data for `where`, at the price of slower writes. */
  indexData?: boolean;
}

export const SCHEMA_OPTIONS = ["schema", "appendOnly", "partitions", "indexData"];

// An index entry may not pass 2,704 bytes, and a field's name may. The cast cuts it short.
export const SHORT_NAMES = "varchar(200)[]";
export const SHORT_CID = "left(cid, 15)";
/**
 * Always true. Only scans say it, so only they can use an index that asks for it. On a young table the
 * planner would otherwise take that index to find one record, and go on doing so as the table grows.
 */
export const FOR_SCANS = "at >= '-infinity'";
/**
 * The same order as `at`, but only the actor index has it. The planner would otherwise walk the time
 * index for a busy actor, however long ago that actor was last busy.
 */
export const byActorTime = (at: string) => `timezone('UTC', ${at})`;
export const IS_DELTA = "starts_with(data::text, '[')";

export interface Layout {
  table: string;
  guard: string;
  /** Creates all that is missing. */
  ddl: string;
  /** Gives a row if nothing is. Unlike `IF NOT EXISTS`, it needs no right to create. */
  probe: string;
}

/** The SQL that `postgresStorage` runs on first use, for teams that run their own migrations. */
export function postgresSchema(options: PostgresSchemaOptions = {}): string {
  checkOptions(options, ["namespace", ...SCHEMA_OPTIONS], "postgresSchema", "INVALID_CONFIG");
  return layoutOf(options).ddl;
}

export function layoutOf(options: PostgresSchemaOptions): Layout {
  const { namespace = "revisions", schema, appendOnly, partitions, indexData } = options;
  // Checked names hold no quote and no $. So they are safe in SQL, and `a$time` is no one's table.
  checkName("namespace", namespace);
  const prefix = schema === undefined ? "" : `"${checkName("schema", schema)}".`;
  if (
    partitions !== undefined &&
    !(Number.isInteger(partitions) && partitions >= 1 && partitions <= 256)
  ) {
    throw new RevtrailError("INVALID_CONFIG", "`partitions` must be a whole number from 1 to 256.");
  }
  const own = (part: string) => `"${namespace}$${part}"`;
  const table = `${prefix}"${namespace}"`;
  const guard = prefix + own("guard");
  const refuse = prefix + own("refuse");
  const parts = Array.from({ length: partitions ?? 0 }, (_, n) => prefix + own(`p${n}`));
  const index = (name: string, on: string) =>
    `CREATE INDEX IF NOT EXISTS ${own(name)} ON ${table} ${on};`;

  const ddl = [
    schema && schemaSql(schema),
    tableSql(table, own("key"), partitions ? " PARTITION BY HASH (type, id)" : ""),
    ...parts.map(
      (part, n) =>
        `CREATE TABLE IF NOT EXISTS ${part} PARTITION OF ${table}\n  FOR VALUES WITH (MODULUS ${partitions}, REMAINDER ${n});`,
    ),
    // Whole cids would make these the larger part of a compacted table. The server sorts the few ties.
    index("time", `(at, number, ${SHORT_CID})`),
    index("type", `(type, at, number) WHERE ${FOR_SCANS}`),
    index("actor", `(actor, ${byActorTime("at")}, number) WHERE actor IS NOT NULL`),
    index("cid", `(${SHORT_CID})`),
    index("fields", `USING gin ((fields::${SHORT_NAMES})) WITH (gin_pending_list_limit = 128)`),
    indexData && index("data", "USING gin ((data::jsonb) jsonb_path_ops)"),
    indexData && index("deltas", `(at) WHERE ${IS_DELTA}`),
    guardSql(guard, table),
    appendOnly && refuseSql(refuse),
    ...(appendOnly ? [table, ...parts] : []).map((target) => triggerSql(target, refuse)),
  ];
  const relations = [table, ...parts.slice(-1), ...(indexData ? [prefix + own("data")] : [])];
  const present = [
    ...relations.map((name) => `to_regclass('${name}') IS NOT NULL`),
    `to_regproc('${guard}') IS NOT NULL`,
    ...(appendOnly
      ? [
          `EXISTS (SELECT FROM pg_trigger WHERE tgrelid = to_regclass('${table}') AND tgname = 'append_only')`,
        ]
      : []),
  ];
  return {
    table,
    guard,
    ddl: `${ddl.filter(Boolean).join("\n")}\n`,
    probe: `SELECT 1 WHERE ${present.join(" AND ")}`,
  };
}

const schemaSql = (schema: string) => `DO $$ BEGIN
  IF to_regnamespace('"${schema}"') IS NULL THEN CREATE SCHEMA "${schema}"; END IF;
END $$;`;

// `json` keeps the text as it is, where `jsonb` would reorder the keys.
const tableSql = (
  table: string,
  key: string,
  partitioning: string,
) => `CREATE TABLE IF NOT EXISTS ${table} (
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

const guardSql = (
  guard: string,
  table: string,
) => `-- Called on each new row. An INSERT sees the table as it was when the statement began, so it could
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

const refuseSql = (
  refuse: string,
) => `CREATE OR REPLACE FUNCTION ${refuse}() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE insufficient_privilege USING MESSAGE = format('%s is append-only: %s is refused', TG_TABLE_NAME, TG_OP);
END $$;`;

const triggerSql = (
  table: string,
  refuse: string,
) => `CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ${table}
  FOR EACH STATEMENT EXECUTE FUNCTION ${refuse}();`;
