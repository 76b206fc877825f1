import type { Run } from "./client.js";
import { COLUMN_NAMES, type Layout } from "./layout.js";
import { NOT_SHARED_COMMENT } from "./search-path.js";

/** While set-up waits for its lock on the table, every writer waits behind it. */
const LOCK_TIMEOUT_MS = 200;
/** On in a transaction that has run the set-up. A rollback would undo both. */
const CREATED_SETTING = "revtrail.has_created";

/** What one session sees. */
export interface Findings {
  encoding: string;
  /** The OID of the first schema of the `search_path`, if that decides where the table is. */
  searchedSchema: string | null;
  isComplete: boolean;
  isInLaterSchema: boolean;
  /** The table has other columns. */
  isUnrelated: boolean;
  isUncommitted: boolean;
}

/** It needs no rights. */
export async function inspect(run: Run, layout: Layout): Promise<Findings> {
  const searchedSchema = layout.usesSearchPath
    ? "to_regnamespace(quote_ident(current_schema()))"
    : "NULL";
  const { rows } = await run({
    // A table that is newer than the transaction's snapshot seems to have no columns at all.
    text: `SELECT current_setting('server_encoding'), ${searchedSchema}::oid::text,
      (${layout.isCompleteSql})::text, ${layout.isInLaterSchemaSql}::text,
      (SELECT NOT array_agg(attname::text) @> '{${COLUMN_NAMES}}' FROM pg_catalog.pg_attribute
        WHERE attrelid = to_regclass('${layout.table}'))::text,
      current_setting('${CREATED_SETTING}', true)
      WHERE ${layout.mayUseTableSql}`,
  });
  const [encoding, schema = null, isComplete, isInLaterSchema, isUnrelated, created] = rows[0]!;
  return {
    encoding: encoding!,
    searchedSchema: schema,
    isComplete: isComplete === "true",
    isInLaterSchema: isInLaterSchema === "true",
    isUnrelated: isUnrelated === "true",
    isUncommitted: created === "on",
  };
}

/**
 * Creates what is missing, in one statement. Processes that start together take turns, and the later
 * ones do nothing: even where nothing is missing, `createSql` would block inserts.
 */
export async function create(run: Run, layout: Layout): Promise<void> {
  const { table, usesSearchPath, isCompleteSql, createSql } = layout;
  await run({
    slow: true,
    text: `DO $setup$
      DECLARE
        old_lock_timeout text := current_setting('lock_timeout');
        old_search_path text := current_setting('search_path');
        existing regclass;
      BEGIN
        PERFORM pg_advisory_xact_lock(hashtext('revtrail'));
        -- Opening a table makes the session drop what it has cached about missing names.
        PERFORM FROM pg_catalog.pg_class LIMIT 1;
        IF ${isCompleteSql} THEN RETURN; END IF;

        -- Add to the table that is in use, even if an earlier schema of the path could take a new one.
        existing := to_regclass('${table}');
        IF existing IS NOT NULL THEN
          PERFORM set_config('search_path',
            quote_ident((pg_identify_object('pg_class'::regclass, existing, 0)).schema), true);
        END IF;
        PERFORM set_config('lock_timeout', '${LOCK_TIMEOUT_MS}', true);
        EXECUTE $create$${createSql}$create$;
        IF existing IS NULL AND ${usesSearchPath} THEN
          COMMENT ON TABLE ${table} IS '${NOT_SHARED_COMMENT}';
        END IF;

        PERFORM set_config('lock_timeout', old_lock_timeout, true),
          set_config('search_path', old_search_path, true),
          set_config('${CREATED_SETTING}', 'on', true);
      END $setup$`,
  });
}
