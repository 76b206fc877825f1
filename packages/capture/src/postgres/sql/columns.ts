// A row is queued as the text that the server prints for it, with the names and types of its columns.
// Unlike `to_json`, that text is exact for every type, and no value can make it fail.

/** Types from this OID up are the database's own. */
const FIRST_USER_OID = 16384;

/**
 * The `columns` and `key` of a queue entry, as two expressions for a row trigger at READ COMMITTED.
 * Reading the catalog for each row would be a quarter of the trigger's time, so these become
 * constants in the statement's plan:
 *
 * - The planner reduces the argument to a NULL of the table's row type, and so calls the function.
 * - The comparison leaves the table's OID in the plan. The server drops a plan that holds a table's
 *   OID whenever that table is altered.
 */
export function plannedColumnsAndKeySql(schema: string): string {
  const layout = `(${schema}.planned_layout(CASE WHEN false THEN NEW END))`;
  return `CASE WHEN ${layout}.relation = TG_RELID THEN ${layout}.columns END,
      ${layout}.key`;
}

export const columnFunctionsSql = (schema: string) => `
-- The built-in type that is printed alike. The type itself may be gone when the entry is read.
CREATE FUNCTION ${schema}.built_in_type(given oid) RETURNS oid LANGUAGE plpgsql STABLE AS $$
DECLARE
  info record;
  element oid;
BEGIN
  IF given < ${FIRST_USER_OID} THEN RETURN given; END IF;
  SELECT typbasetype, typelem, typcategory, typdelim INTO info FROM pg_type WHERE oid = given;
  IF info.typbasetype <> 0 THEN RETURN ${schema}.built_in_type(info.typbasetype); END IF;
  IF info.typcategory = 'A' AND info.typelem <> 0 AND info.typdelim = ',' THEN
    element := ${schema}.built_in_type(info.typelem);
    RETURN coalesce(nullif((SELECT typarray FROM pg_type WHERE oid = element), 0), 'text[]'::regtype);
  END IF;
  RETURN 'text'::regtype;
END $$;

CREATE FUNCTION ${schema}.column_name(description text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT substr(description, strpos(description, ' ') + 1)
$$;

CREATE FUNCTION ${schema}.describe(relation regclass, OUT columns text[], OUT key smallint[])
LANGUAGE plpgsql AS $$
DECLARE
  empty_row json;
  names text[];
  root regclass;
BEGIN
  IF current_setting('transaction_isolation') = 'read committed'
    OR (SELECT xmax = '0' FROM pg_class WHERE oid = relation)
      AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND xmax <> '0')
  THEN
    columns := ARRAY(
      SELECT CASE WHEN NOT attisdropped THEN concat(CASE
          WHEN attgenerated = 'v' THEN 0::oid -- a trigger cannot see a virtual column
          WHEN atttypid < ${FIRST_USER_OID} THEN atttypid
          ELSE ${schema}.built_in_type(atttypid)
        END, ' ', attname) END
      FROM pg_attribute WHERE attrelid = relation AND attnum > 0 ORDER BY attnum);
    key := (SELECT conkey FROM pg_constraint WHERE conrelid = relation AND contype = 'p');
    RETURN;
  END IF;

  -- The table has been altered since this transaction's snapshot. Only the parser knows it as it is.
  EXECUTE format('SELECT row_to_json(t.*) FROM (SELECT (NULL::%s).*) t', relation) INTO empty_row;
  names := ARRAY(SELECT json_object_keys(empty_row));
  EXECUTE (
    SELECT format('SELECT ARRAY[%s]', string_agg(format(
      'concat(${schema}.built_in_type(pg_typeof((NULL::%s).%I)), %L)', relation, name, ' ' || name
    ), ', ' ORDER BY n))
    FROM unnest(names) WITH ORDINALITY AS each(name, n)
  ) INTO columns;
  root := coalesce(pg_partition_root(relation), relation);
  key := ARRAY(
    SELECT array_position(names, (pg_identify_object_as_address('pg_class'::regclass, root, number)).object_names[3])
    FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS each(number, n)
    WHERE conrelid = root AND contype = 'p' ORDER BY n);
END $$;

CREATE FUNCTION ${schema}.table_of(row_type regtype) RETURNS regclass LANGUAGE sql AS $$
  SELECT typrelid::regclass FROM pg_type WHERE oid = row_type
$$;

CREATE TYPE ${schema}.layout AS (relation regclass, columns text[], key smallint[]);

-- It is declared IMMUTABLE only so that the planner calls it. The functions that it calls are not,
-- so they see the catalog as it is now, and not as it was when the app's statement began.
CREATE FUNCTION ${schema}.planned_layout(empty_row anyelement) RETURNS ${schema}.layout
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  relation regclass := ${schema}.table_of(pg_typeof(empty_row));
  found_layout record := ${schema}.describe(relation);
BEGIN
  RETURN (relation, found_layout.columns, found_layout.key);
END $$;`;
