import { checkIdentifier, checkOptions } from "@revtrail/adapter-kit";
import { contextOf, type Config } from "@revtrail/core/internal";
import { parseFlag, parseTables } from "../options.js";
import { privacyRulesOf } from "../rules.js";
import { literal, quoteTableName, schemaOf } from "./names.js";
import { hintRegex, pathRegex } from "./patterns.js";
import { columnFunctionsSql } from "./sql/columns.js";
import { installFunctionsSql } from "./sql/install.js";
import { omitFunctionsSql } from "./sql/omit.js";
import { readingFunctionsSql } from "./sql/reading.js";
import { scopeFunctionsSql } from "./sql/scope.js";
import { tablesSql } from "./sql/tables.js";
import { triggerFunctionsSql } from "./sql/triggers.js";

/** The options of `captureSchema`. */
export interface CaptureSchemaOptions {
  /** Each table's name, with a schema if need be, and the type that its rows get. */
  tables: Record<string, string>;
  /** As for `capturePostgres`. */
  namespace?: string | undefined;
  /** As for `capturePostgres`. */
  baselineOnAlter?: boolean | undefined;
  /** The history, if it has `omit` or `redact` rules. They are a part of the SQL. */
  history?: object | undefined;
}

export interface SchemaSettings {
  namespace: string;
  typeByName: Map<string, string>;
  baselineOnAlter: boolean;
}

/**
 * Returns the SQL that `capturePostgres` runs, for teams that run their own migrations. `up` is one
 * statement, and is safe to run twice. `down` takes all of the namespace's capture out again. It
 * refuses while the queue has changes, or failed ones are kept.
 *
 * Pass the same options to `capturePostgres`, with `setup: false`.
 *
 * @example
 * ```ts
 * import { captureSchema } from "revtrail/capture";
 *
 * const { up, down } = captureSchema({ tables: { posts: "Post" } });
 * console.log(up.includes("CREATE TABLE"), down.includes("DROP SCHEMA")); // → true true
 * ```
 */
export function captureSchema(options: CaptureSchemaOptions): { up: string; down: string } {
  checkOptions(options, {
    owner: "captureSchema",
    allowed: ["tables", "namespace", "baselineOnAlter", "history"],
  });
  const { namespace = "revisions", history } = options;
  checkIdentifier("namespace", namespace);
  const typeByName = parseTables("tables", options.tables);
  const config = history === undefined ? undefined : contextOf(history).config;
  const baselineOnAlter = parseFlag("baselineOnAlter", options.baselineOnAlter);
  return {
    up: upSql({ namespace, typeByName, baselineOnAlter }, config),
    down: downSql(namespace),
  };
}

/** A condition: capture's own tables and functions exist. They are created all at once. */
export function isInstalledSql(namespace: string): string {
  return `to_regclass('${schemaOf(namespace)}.queue') IS NOT NULL`;
}

/** `preamble` is PL/pgSQL to run before any table is locked. */
export function upSql(
  { namespace, typeByName, baselineOnAlter }: SchemaSettings,
  config: Config | undefined,
  preamble = "",
): string {
  const schema = schemaOf(namespace);
  const addTables = [...typeByName].map(([name, type]) => {
    const privacy = config?.rulesFor(type).privacy ?? [];
    const omits = privacy.filter(({ action }) => action === "omit");
    const rules = config ? privacyRulesOf(config, type) : [];
    const values = [
      ...[quoteTableName(name), type].map(literal),
      `ARRAY[${rules.map(literal).join(", ")}]::text[]`,
      ...[pathRegex(omits), pathRegex(privacy), hintRegex(omits)].map(literal),
      String(baselineOnAlter),
    ];
    return `PERFORM ${schema}.add_table(${values.join(", ")});`;
  });

  return `DO $capture$ BEGIN
-- Processes that start together take turns. Opening a table then makes the session look names up anew.
PERFORM pg_advisory_xact_lock(hashtext('revtrail capture'));
PERFORM FROM pg_catalog.pg_class LIMIT 1;
${preamble}
IF NOT ${isInstalledSql(namespace)} THEN
IF to_regnamespace('${schema}') IS NULL THEN CREATE SCHEMA ${schema}; END IF;
${tablesSql(schema)}
${columnFunctionsSql(schema)}
${omitFunctionsSql(schema)}
${scopeFunctionsSql(schema)}
${triggerFunctionsSql(schema)}
${installFunctionsSql(schema, namespace)}
${readingFunctionsSql(schema)}
END IF;

${addTables.join("\n")}
END $capture$;
`;
}

function downSql(namespace: string): string {
  const schema = schemaOf(namespace);
  return `DO $capture$ BEGIN
IF NOT ${isInstalledSql(namespace)} THEN RETURN; END IF;
PERFORM ${schema}.remove_table(type) FROM ${schema}.tables;
IF EXISTS (SELECT FROM ${schema}.queue) OR EXISTS (SELECT FROM ${schema}.failed) THEN
  RAISE 'Some changes are not recorded. Let a worker record ${schema}.queue, and empty ${schema}.failed.';
END IF;
DROP SCHEMA ${schema} CASCADE;
END $capture$;
`;
}
