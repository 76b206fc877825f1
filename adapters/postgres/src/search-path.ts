// Without the option `schema`, each statement finds the table through its own `search_path`. An app
// may set that to `tenant, public`. If only `public` has the table, all tenants would share it.
import { RevtrailError } from "@revtrail/core";

/**
 * The comment on a table that first use has created through the `search_path`. Nobody chose to share
 * such a table, so that is refused. Any other table may be shared on purpose, and gets a warning.
 */
export const NOT_SHARED_COMMENT = "revtrail: not shared with other schemas";
const ERROR_MARK = "revtrail$not_shared";

const ADVICE =
  "To keep tenants apart, create a table in each schema with `postgresSchema({ schema })`. " +
  "To share one table, set the option `schema`.";
const PROBLEM = "The `search_path` starts with a schema that has no table of revisions";

export const SHARED_TABLE_WARNING = `${PROBLEM}, so a later schema's table is used. ${ADVICE}`;

/** A condition: the table exists, but not in the first schema of the `search_path`. */
export function isInLaterSchemaSql(table: string): string {
  return `(to_regclass(quote_ident(current_schema()) || '.${table}') IS NULL
    AND to_regclass('${table}') IS NOT NULL)`;
}

/** A condition that is true, or else fails its statement. Plain SQL can fail only through a bad cast. */
export function mayUseTableSql(table: string): string {
  return `(SELECT CASE
    WHEN NOT ${isInLaterSchemaSql(table)} THEN true
    WHEN obj_description(to_regclass('${table}'), 'pg_class') = '${NOT_SHARED_COMMENT}'
      THEN ('${ERROR_MARK} ' || current_schema())::boolean
    ELSE true END)`;
}

/** Puts the failure of `mayUseTableSql` into words. Returns any other error as it is. */
export function explainSharedTable(error: RevtrailError): RevtrailError {
  if (!error.message.includes(ERROR_MARK)) return error;
  const message = `${PROBLEM}, and a later schema's table is not for sharing. ${ADVICE}`;
  return new RevtrailError("STORAGE", message, { cause: error.cause });
}
