// The functions that put capture on a table, watch that it stays there, and take it off.
import { FIXED_PATH, REFUSED } from "./settings.js";

export const installFunctionsSql = (schema: string, namespace: string) => `
CREATE FUNCTION ${schema}.restart_baseline(given_type text) RETURNS void LANGUAGE sql AS $$
  UPDATE ${schema}.tables SET baseline_at = date_trunc('milliseconds', clock_timestamp()),
    baseline_count = baseline_count + 1, baseline_step = 0, baseline_progress = NULL
  WHERE type = given_type AND name IS NOT NULL
$$;

-- A part's signature changes when its trigger is dropped, disabled or enabled, or its key changes.
-- A part "began empty" if it was created as a partition, and has never been truncated or rewritten.
CREATE FUNCTION ${schema}.signatures_of(relation regclass)
RETURNS TABLE (signature text, is_enabled boolean, began_empty boolean) LANGUAGE sql ${FIXED_PATH} AS $$
  SELECT concat_ws(' ', c.oid, t.xmin, k.conkey), t.tgenabled IN ('A', 'O'),
    c.relkind = 'p' OR c.relfilenode = c.oid AND t.xmin = (SELECT xmin FROM pg_type WHERE oid = c.reltype)
  FROM ${schema}.parts_of(relation) part
  JOIN pg_class c ON c.oid = part
  JOIN pg_trigger t ON t.tgrelid = part AND t.tgfoid = '${schema}.on_row'::regproc
  LEFT JOIN pg_constraint k ON k.conrelid = part AND k.contype = 'p'
$$;

CREATE FUNCTION ${schema}.columns_of(relation regclass) RETURNS text[] LANGUAGE sql ${FIXED_PATH} AS $$
  SELECT array_agg(concat_ws(' ', attnum, atttypid, atttypmod, attname) ORDER BY attnum)
  FROM pg_attribute WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
$$;

-- Returns 'ok', 'no table', 'no trigger', 'disabled', or 'new partition' if one lacks its TRUNCATE
-- trigger. If changes may have been missed, it starts a new baseline and returns 'gap'.
-- It writes only if something has changed. Of two workers that notice that, one acts.
CREATE FUNCTION ${schema}.check_table(given_type text) RETURNS text LANGUAGE plpgsql ${FIXED_PATH} AS $$
DECLARE
  state ${schema}.tables;
  now record;
BEGIN
  SELECT * INTO state FROM ${schema}.tables WHERE type = given_type AND name IS NOT NULL;
  IF NOT FOUND THEN RETURN 'ok'; END IF;
  IF NOT ${schema}.has_trigger(state.relation, '${schema}.on_row') THEN
    RETURN CASE WHEN to_regclass(state.name) IS NULL THEN 'no table' ELSE 'no trigger' END;
  END IF;

  SELECT array_agg(signature ORDER BY signature) AS signatures, bool_and(is_enabled) AS is_enabled,
    bool_and(began_empty OR signature = ANY (state.signatures)) AS has_no_new_rows
  INTO now FROM ${schema}.signatures_of(state.relation);
  IF NOT now.is_enabled THEN RETURN 'disabled'; END IF;
  IF now.signatures <> state.signatures THEN
    UPDATE ${schema}.tables SET signatures = now.signatures
    WHERE type = given_type AND signatures = state.signatures;
    IF NOT FOUND THEN RETURN ${schema}.check_table(given_type); END IF;
  END IF;
  -- ALTER TABLE changes every row, and fires no trigger.
  UPDATE ${schema}.tables SET columns = ${schema}.columns_of(relation)
  WHERE type = given_type AND columns <> ${schema}.columns_of(relation);
  IF FOUND THEN PERFORM ${schema}.restart_baseline(given_type); END IF;
  IF NOT (now.has_no_new_rows AND now.signatures @> state.signatures) THEN
    PERFORM ${schema}.restart_baseline(given_type);
    RETURN 'gap';
  END IF;
  RETURN CASE WHEN bool_and(${schema}.has_trigger(part, '${schema}.on_truncate'))
    THEN 'ok' ELSE 'new partition' END FROM ${schema}.parts_of(state.relation) part;
END $$;

CREATE FUNCTION ${schema}.refuse_unless_fit(relation regclass, given_type text, hidden text) RETURNS void
LANGUAGE plpgsql ${FIXED_PATH} AS $$
DECLARE
  problem text;
BEGIN
  SELECT CASE
    WHEN c.relkind NOT IN ('r', 'p') THEN 'it is not a table'
    WHEN c.relispartition THEN 'it is a partition. Name the partitioned table'
    WHEN (SELECT count(*) FROM pg_attribute WHERE attrelid = relation
      AND attname IN ('cid', 'content_id', 'parent', 'format', 'fields')) = 5
      THEN 'it holds a history, so each revision would cause another'
    WHEN k.oid IS NULL THEN 'it has no primary key, so its rows have no id'
    WHEN k.condeferrable THEN 'its primary key is deferrable, so two rows can have one id'
    WHEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attnum = ANY (k.conkey)
      AND ${schema}.path_to('', attname) ~ hidden)
      THEN 'a rule omits or redacts its primary key, which is the id of its records'
    WHEN row_security_active(relation)
      THEN format('row-level security hides rows from %I. Use a role that bypasses it', current_user)
    ELSE (SELECT format('%s is the type of %s. Choose another, or take capture off that table', type, t.relation)
      FROM ${schema}.tables t WHERE type = given_type AND t.relation <> c.oid
        AND ${schema}.has_trigger(t.relation, '${schema}.on_row'))
  END INTO problem
  FROM pg_class c LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'p'
  WHERE c.oid = relation;
  IF problem IS NOT NULL THEN
    RAISE SQLSTATE '${REFUSED}' USING MESSAGE = format('%s cannot be captured: %s.', relation, problem);
  END IF;
END $$;

-- Does nothing, and locks nothing, if all is in place. The search_path is the caller's, for the name.
CREATE FUNCTION ${schema}.add_table(given_name text, given_type text, given_rules text[],
  given_omitted text, given_hidden text, given_hint text, baseline_on_alter boolean)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  target regclass := to_regclass(given_name);
  is_known boolean;
  arguments text := quote_literal(given_type);
  part regclass;
BEGIN
  IF target IS NULL THEN
    RAISE SQLSTATE '${REFUSED}' USING MESSAGE =
      format('There is no table %s. Use the name that the database has, with the same case, and not that of a model.', given_name);
  END IF;
  is_known := EXISTS (SELECT FROM ${schema}.tables WHERE type = given_type AND relation = target);
  UPDATE ${schema}.tables SET columns = CASE WHEN baseline_on_alter THEN ${schema}.columns_of(target) END
  WHERE type = given_type AND is_known AND (columns IS NOT NULL) <> baseline_on_alter;
  IF is_known AND given_rules = (SELECT rules FROM ${schema}.tables WHERE type = given_type) THEN
    IF ${schema}.check_table(given_type) = 'ok' THEN RETURN; END IF;
  END IF;
  PERFORM ${schema}.refuse_unless_fit(target, given_type, given_hidden);

  -- With this lock, every write has either ended or will run the new triggers.
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', target);
  is_known := is_known AND ${schema}.check_table(given_type) IN ('ok', 'gap', 'new partition');
  IF given_omitted <> '^$' THEN
    arguments := format('%s, %L, %L', arguments, given_omitted, given_hint);
  END IF;
  EXECUTE format('CREATE OR REPLACE TRIGGER "${namespace}_capture" AFTER INSERT OR UPDATE OR DELETE ON %s
    FOR EACH ROW EXECUTE FUNCTION ${schema}.on_row(%s)', target, arguments);
  FOR part IN SELECT ${schema}.parts_of(target) LOOP
    EXECUTE format('CREATE OR REPLACE TRIGGER "${namespace}_truncate" BEFORE TRUNCATE ON %s
      EXECUTE FUNCTION ${schema}.on_truncate(%s)', part, arguments);
    -- Tools that load data often turn ordinary triggers off, with session_replication_role.
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER "${namespace}_capture",
      ENABLE ALWAYS TRIGGER "${namespace}_truncate"', part);
  END LOOP;

  UPDATE ${schema}.tables SET name = NULL, relation = NULL, baseline_at = NULL
  WHERE relation = target AND type <> given_type;
  INSERT INTO ${schema}.tables (type, rules, omitted, hidden, hint) VALUES (given_type, '{}', '', '', '')
  ON CONFLICT DO NOTHING;
  UPDATE ${schema}.tables SET relation = target,
    name = (pg_identify_object('pg_class'::regclass, target, 0)).identity,
    rules = given_rules, omitted = given_omitted, hidden = given_hidden, hint = given_hint,
    columns = CASE WHEN baseline_on_alter THEN ${schema}.columns_of(target) END,
    signatures = ARRAY(SELECT signature FROM ${schema}.signatures_of(target) ORDER BY 1)
  WHERE type = given_type;
  IF NOT is_known THEN PERFORM ${schema}.restart_baseline(given_type); END IF;
END $$;

-- The type of a captured table. A table that has been dropped is found by the name that it had.
CREATE FUNCTION ${schema}.type_of(given_name text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  found_type text := (
    SELECT type FROM ${schema}.tables
    WHERE relation = to_regclass(given_name) OR parse_ident(name) IN
      (parse_ident(given_name), current_schema()::text || parse_ident(given_name))
    ORDER BY relation = to_regclass(given_name) DESC LIMIT 1);
BEGIN
  IF found_type IS NOT NULL THEN RETURN found_type; END IF;
  RAISE SQLSTATE '${REFUSED}' USING MESSAGE = format('The table %s is not captured.', given_name);
END $$;

CREATE FUNCTION ${schema}.remove_table(given_type text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  target regclass := (SELECT relation FROM ${schema}.tables WHERE type = given_type);
  part regclass;
BEGIN
  IF ${schema}.has_trigger(target, '${schema}.on_row') THEN
    EXECUTE format('DROP TRIGGER "${namespace}_capture" ON %s', target);
  END IF;
  FOR part IN SELECT ${schema}.parts_of(target) LOOP
    EXECUTE format('DROP TRIGGER IF EXISTS "${namespace}_truncate" ON %s', part);
  END LOOP;
  UPDATE ${schema}.tables SET name = NULL, relation = NULL, baseline_at = NULL WHERE type = given_type;
  DELETE FROM ${schema}.seen WHERE type = given_type;
END $$;`;
