// The functions with which the worker reads the queue and the tables.
import { BY_INDEX, FIXED_OUTPUT, FIXED_PATH } from "./settings.js";

const ROWS_PER_BATCH = 1000;
/** A batch takes no more rows once it has this many bytes. */
const BATCH_BYTES = 3 * 1024 * 1024;

export const readingFunctionsSql = (schema: string) => `
-- A row this large is far over the size limit. The worker gets only its start, for the key.
CREATE FUNCTION ${schema}.shorten(whole text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT CASE WHEN octet_length(whole) > 32 * 1024 * 1024 THEN '!' || left(whole, 65536) ELSE whole END
$$;

CREATE FUNCTION ${schema}.last_position() RETURNS bigint LANGUAGE plpgsql STABLE ${BY_INDEX} AS $$
BEGIN
  RETURN (SELECT position FROM ${schema}.queue ORDER BY position DESC LIMIT 1);
END $$;

-- The next entries that were committed when the snapshot was taken. An entry that was committed since
-- must wait, because an earlier one of its row may lie before the position "after".
CREATE FUNCTION ${schema}.read_queue(after bigint, last bigint, snapshot pg_snapshot, max_rows integer)
RETURNS SETOF ${schema}.queue LANGUAGE plpgsql STABLE ${FIXED_PATH} ${BY_INDEX} AS $$
DECLARE
  entry ${schema}.queue;
  previous xid8;
  transaction_at timestamptz;
  bytes bigint := 0;
BEGIN
  FOR entry IN
    SELECT * FROM ${schema}.queue
    WHERE position > after AND position <= last AND (pg_visible_in_snapshot(transaction, snapshot)
      -- It has come from another server, with a dump.
      OR transaction >= (SELECT pg_snapshot_xmax(pg_current_snapshot())))
    ORDER BY position LIMIT least(max_rows, ${ROWS_PER_BATCH})
  LOOP
    -- A transaction's last entry is later than any commit that it has waited for.
    IF entry.transaction IS DISTINCT FROM previous THEN
      previous := entry.transaction;
      SELECT at INTO transaction_at FROM ${schema}.queue
      WHERE transaction <= previous ORDER BY transaction DESC, position DESC LIMIT 1;
    END IF;
    entry.at := transaction_at;
    RETURN NEXT entry;
    bytes := bytes + coalesce(octet_length(entry.old_row), 0) + coalesce(octet_length(entry.new_row), 0);
    EXIT WHEN bytes >= ${BATCH_BYTES};
  END LOOP;
END $$;

CREATE FUNCTION ${schema}.settle(recorded bigint[], failures json, held json) RETURNS void
LANGUAGE plpgsql ${FIXED_PATH} ${BY_INDEX} AS $$
DECLARE
  item record;
BEGIN
  -- A held entry keeps its transaction's time, as the entry that had it may go now.
  FOR item IN SELECT * FROM json_to_recordset(held) AS (position bigint, at timestamptz) LOOP
    UPDATE ${schema}.queue SET at = item.at WHERE position = item.position AND at < item.at;
  END LOOP;
  FOR item IN SELECT * FROM json_to_recordset(failures) AS (position bigint, id text, error text) LOOP
    WITH entry AS (DELETE FROM ${schema}.queue WHERE position = item.position RETURNING *)
    INSERT INTO ${schema}.failed (type, id, error, at, scope, columns, old_row, new_row)
    SELECT type, item.id, item.error, at, scope, columns, old_row, new_row FROM entry;
  END LOOP;
  DELETE FROM ${schema}.queue WHERE position = ANY (recorded);
END $$;

-- A table's next rows in the order of its key. "after" holds the text of each column of a key.
CREATE FUNCTION ${schema}.read_rows(given_type text, after text[])
RETURNS TABLE (columns text[], key smallint[], key_text text[], row_text text) LANGUAGE plpgsql
${FIXED_PATH} ${FIXED_OUTPUT} SET row_security = off AS $$
DECLARE
  state ${schema}.tables;
  keys record;
  bytes bigint := 0;
BEGIN
  SELECT * INTO state FROM ${schema}.tables WHERE type = given_type AND name IS NOT NULL;
  IF NOT FOUND THEN RETURN; END IF;
  IF NOT ${schema}.has_trigger(state.relation, '${schema}.on_row') THEN
    RAISE 'the baseline of % cannot go on: the table or its trigger has gone', state.name;
  END IF;
  EXECUTE format('LOCK TABLE %s IN ACCESS SHARE MODE', state.relation); -- so that its columns stay
  SELECT * INTO columns, key FROM ${schema}.describe(state.relation);
  IF key IS NULL THEN RAISE 'the baseline of % cannot go on: it has no primary key', state.name; END IF;

  SELECT string_agg(name, ', ' ORDER BY n) AS names,
    string_agg(format('concat(%s)', name), ', ' ORDER BY n) AS texts,
    string_agg(quote_literal(after[n]), ', ' ORDER BY n) AS after
  INTO keys FROM unnest(key) WITH ORDINALITY AS each(number, n),
    format('t.%I', ${schema}.column_name(columns[number])) AS name;
  -- The key must be compared as its index sorts it, also if its type comes from an extension.
  PERFORM set_config('search_path', string_agg(DISTINCT opcnamespace::regnamespace::text, ', ') || ', pg_temp', true)
  FROM pg_index JOIN pg_opclass ON pg_opclass.oid = ANY (indclass::oid[])
  WHERE indrelid = state.relation AND indisprimary;

  FOR key_text, row_text IN EXECUTE format(
    'SELECT ARRAY[%s], ${schema}.shorten(%s) FROM (SELECT * FROM %s %s t %s ORDER BY %s LIMIT ${ROWS_PER_BATCH}) t',
    keys.texts, ${schema}.row_sql(columns, state.omitted, state.hint),
    (SELECT 'ONLY' FROM pg_class WHERE oid = state.relation AND relkind = 'r'), state.relation,
    'WHERE (' || keys.names || ') > (' || keys.after || ')', keys.names)
  LOOP
    RETURN NEXT;
    bytes := bytes + octet_length(row_text);
    EXIT WHEN bytes >= ${BATCH_BYTES};
  END LOOP;
END $$;`;
