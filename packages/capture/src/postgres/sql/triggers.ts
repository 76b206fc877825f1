// The functions that run inside the app's own statements. They run with their owner's rights, so that
// the app's role needs none on the queue. A trigger's arguments are the type, and then `omitted` and
// `hint` if the type has `omit` rules.
import { plannedColumnsAndKeySql } from "./columns.js";
import { BY_INDEX, FIXED_OUTPUT, FIXED_PATH } from "./settings.js";

export const triggerFunctionsSql = (schema: string) => `
CREATE FUNCTION ${schema}.version_of(relation oid, tuple tid) RETURNS text LANGUAGE sql AS $$
  SELECT pg_current_xact_id()::text || '/' || relation::text || tuple::text
$$;

-- An app's trigger may change a row again before the first change has been queued. This moves the
-- entries of those later changes behind the one that has just been queued.
CREATE FUNCTION ${schema}.move_successors(version text) RETURNS void LANGUAGE plpgsql
${BY_INDEX} AS $$
DECLARE
  queued bigint := currval(pg_get_serial_sequence('${schema}.queue', 'position'));
BEGIN
  WHILE version IS NOT NULL LOOP
    UPDATE ${schema}.queue SET position = DEFAULT, at = DEFAULT
    WHERE position = (SELECT max(position + 0) FROM ${schema}.queue WHERE old_version = version AND position + 0 < queued)
    RETURNING new_version INTO version;
  END LOOP;
END $$;

CREATE FUNCTION ${schema}.on_row() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
${FIXED_PATH} ${FIXED_OUTPUT} AS $$
DECLARE
  layout record;
  old_text text;
  new_text text;
BEGIN
  IF TG_NARGS = 1 AND pg_trigger_depth() = 1
    AND current_setting('transaction_isolation') = 'read committed'
  THEN
    -- The usual case, in a single statement. A cast to text could run a user's function.
    INSERT INTO ${schema}.queue (type, scope, old_row, new_row, columns, key)
    VALUES (TG_ARGV[0], ${schema}.current_scope(), nullif(concat(OLD), ''), nullif(concat(NEW), ''),
      ${plannedColumnsAndKeySql(schema)});
  ELSE
    IF pg_trigger_depth() > 1 THEN PERFORM set_config('revtrail.has_nested', 'on', true); END IF;
    layout := ${schema}.describe(TG_RELID);
    IF TG_NARGS = 1 THEN
      old_text := concat(OLD);
      new_text := concat(NEW);
    ELSE
      EXECUTE format('SELECT (SELECT %1$s FROM (SELECT ($1).*) t), (SELECT %1$s FROM (SELECT ($2).*) t)',
        ${schema}.row_sql(layout.columns, TG_ARGV[1], TG_ARGV[2]))
      INTO old_text, new_text USING OLD, NEW;
    END IF;
    INSERT INTO ${schema}.queue (type, scope, old_row, new_row, columns, key, old_version, new_version)
    VALUES (TG_ARGV[0], ${schema}.current_scope(), CASE WHEN TG_OP <> 'INSERT' THEN old_text END,
      CASE WHEN TG_OP <> 'DELETE' THEN new_text END, layout.columns, layout.key,
      CASE WHEN pg_trigger_depth() > 1 THEN ${schema}.version_of(TG_RELID, OLD.ctid) END,
      CASE WHEN pg_trigger_depth() > 1 THEN ${schema}.version_of(TG_RELID, NEW.ctid) END);
  END IF;

  IF NEW.xmax <> '0' AND current_setting('revtrail.has_nested', true) = 'on' THEN
    PERFORM ${schema}.move_successors(${schema}.version_of(TG_RELID, NEW.ctid));
  END IF;
  RETURN NULL;
END $$;

-- The table and each of its partitions.
CREATE FUNCTION ${schema}.parts_of(relation regclass) RETURNS SETOF regclass LANGUAGE sql AS $$
  SELECT oid::regclass FROM pg_class
  WHERE oid = ANY (ARRAY(SELECT relid FROM pg_partition_tree(relation)) || relation)
    AND relkind IN ('r', 'p')
$$;

CREATE FUNCTION ${schema}.has_trigger(relation regclass, function regproc) RETURNS boolean
LANGUAGE sql AS $$
  SELECT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = relation AND tgfoid = function)
$$;

-- Queues each row as deleted. A new partition has no such trigger yet, so its parent does it.
CREATE FUNCTION ${schema}.on_truncate() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
${FIXED_PATH} ${FIXED_OUTPUT} SET row_security = off AS $$
DECLARE
  part regclass;
  layout record;
BEGIN
  FOR part IN
    SELECT each FROM ${schema}.parts_of(TG_RELID) each
    WHERE ${schema}.has_trigger(each, '${schema}.on_row')
      AND (each = TG_RELID OR NOT ${schema}.has_trigger(each, '${schema}.on_truncate'))
  LOOP
    layout := ${schema}.describe(part);
    EXECUTE format('INSERT INTO ${schema}.queue (type, scope, columns, key, old_row)
      SELECT $1, $2, $3, $4, %s FROM ONLY %s t',
      ${schema}.row_sql(layout.columns, coalesce(TG_ARGV[1], '^$'), coalesce(TG_ARGV[2], '^$')), part)
    USING TG_ARGV[0], ${schema}.current_scope(), layout.columns, layout.key;
  END LOOP;

  -- TRUNCATE also removes rows that this transaction's snapshot cannot see.
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    INSERT INTO ${schema}.queue (type) VALUES (TG_ARGV[0]);
  END IF;
  RETURN NULL;
END $$;`;
