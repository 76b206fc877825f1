DO $capture$ BEGIN
-- Processes that start together take turns. Opening a table then makes the session look names up anew.
PERFORM pg_advisory_xact_lock(hashtext('revtrail capture'));
PERFORM FROM pg_catalog.pg_class LIMIT 1;

IF NOT to_regclass('"revisions_capture".queue') IS NOT NULL THEN
IF to_regnamespace('"revisions_capture"') IS NULL THEN CREATE SCHEMA "revisions_capture"; END IF;

-- One entry for each changed row, written in the app's own transaction.
CREATE TABLE "revisions_capture".queue (
  position bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  transaction xid8 NOT NULL DEFAULT pg_current_xact_id(),
  at timestamptz NOT NULL DEFAULT clock_timestamp(),
  type text NOT NULL,
  scope text,         -- who wrote, as JSON or as base64 of that
  columns text[],     -- a type's OID and a name, or NULL for a dropped column
  key smallint[],     -- the primary key, as indexes into the columns
  old_row text,       -- as the server prints a row. An entry with no row asks for a baseline
  new_row text,
  old_version text,   -- these two are set only for a change that another trigger made
  new_version text
) WITH (toast_tuple_target = 8160); -- compressing a short-lived row would only slow the write down
CREATE INDEX ON "revisions_capture".queue (transaction, position);
CREATE INDEX ON "revisions_capture".queue (old_version) WHERE old_version IS NOT NULL;

-- Changes that cannot be recorded. They stay until someone deletes them.
CREATE TABLE "revisions_capture".failed (
  number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  type text NOT NULL,
  id text,
  error text NOT NULL,
  at timestamptz NOT NULL,
  scope text,
  columns text[],
  old_row text,
  new_row text
);

CREATE TABLE "revisions_capture".tables (
  type text PRIMARY KEY,
  name text,          -- NULL once capture has been taken off
  relation regclass,
  rules text[] NOT NULL,
  omitted text NOT NULL,
  hidden text NOT NULL,
  hint text NOT NULL,
  signatures text[] NOT NULL DEFAULT '{}',
  columns text[],     -- a change of these starts a baseline. NULL if that is turned off
  baseline_count integer NOT NULL DEFAULT 0,
  baseline_at timestamptz, -- NULL once the baseline is complete
  baseline_step integer NOT NULL DEFAULT 0,
  baseline_progress json
);

-- The rows that an unfinished baseline has seen.
CREATE TABLE "revisions_capture".seen (
  type text,
  baseline_at timestamptz,
  id text COLLATE "C",
  PRIMARY KEY (type, baseline_at, id)
);

CREATE TABLE "revisions_capture".lease (
  is_only_row boolean PRIMARY KEY DEFAULT true,
  worker text,
  until timestamptz NOT NULL DEFAULT '-infinity'
);
INSERT INTO "revisions_capture".lease DEFAULT VALUES;

-- The built-in type that is printed alike. The type itself may be gone when the entry is read.
CREATE FUNCTION "revisions_capture".built_in_type(given oid) RETURNS oid LANGUAGE plpgsql STABLE AS $$
DECLARE
  info record;
  element oid;
BEGIN
  IF given < 16384 THEN RETURN given; END IF;
  SELECT typbasetype, typelem, typcategory, typdelim INTO info FROM pg_type WHERE oid = given;
  IF info.typbasetype <> 0 THEN RETURN "revisions_capture".built_in_type(info.typbasetype); END IF;
  IF info.typcategory = 'A' AND info.typelem <> 0 AND info.typdelim = ',' THEN
    element := "revisions_capture".built_in_type(info.typelem);
    RETURN coalesce(nullif((SELECT typarray FROM pg_type WHERE oid = element), 0), 'text[]'::regtype);
  END IF;
  RETURN 'text'::regtype;
END $$;

CREATE FUNCTION "revisions_capture".column_name(description text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT substr(description, strpos(description, ' ') + 1)
$$;

CREATE FUNCTION "revisions_capture".describe(relation regclass, OUT columns text[], OUT key smallint[])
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
          WHEN atttypid < 16384 THEN atttypid
          ELSE "revisions_capture".built_in_type(atttypid)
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
      'concat("revisions_capture".built_in_type(pg_typeof((NULL::%s).%I)), %L)', relation, name, ' ' || name
    ), ', ' ORDER BY n))
    FROM unnest(names) WITH ORDINALITY AS each(name, n)
  ) INTO columns;
  root := coalesce(pg_partition_root(relation), relation);
  key := ARRAY(
    SELECT array_position(names, (pg_identify_object_as_address('pg_class'::regclass, root, number)).object_names[3])
    FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS each(number, n)
    WHERE conrelid = root AND contype = 'p' ORDER BY n);
END $$;

CREATE FUNCTION "revisions_capture".table_of(row_type regtype) RETURNS regclass LANGUAGE sql AS $$
  SELECT typrelid::regclass FROM pg_type WHERE oid = row_type
$$;

CREATE TYPE "revisions_capture".layout AS (relation regclass, columns text[], key smallint[]);

-- It is declared IMMUTABLE only so that the planner calls it. The functions that it calls are not,
-- so they see the catalog as it is now, and not as it was when the app's statement began.
CREATE FUNCTION "revisions_capture".planned_layout(empty_row anyelement) RETURNS "revisions_capture".layout
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  relation regclass := "revisions_capture".table_of(pg_typeof(empty_row));
  found_layout record := "revisions_capture".describe(relation);
BEGIN
  RETURN (relation, found_layout.columns, found_layout.key);
END $$;

CREATE FUNCTION "revisions_capture".path_to(parent text, name text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT parent || '/' || replace(replace(name, '~', '~0'), '/', '~1')
$$;

CREATE FUNCTION "revisions_capture".json_key(token text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN token::json #>> '{}';
EXCEPTION WHEN data_exception THEN
  RETURN btrim(token, '"'); -- it has a character that text cannot hold
END $$;

-- Returns JSON text without its omitted values, or NULL if it has none. It walks the tokens, because
-- the JSON functions refuse some text that a json column accepts, and that would fail the app's write.
CREATE FUNCTION "revisions_capture".omit_in_json(document text, path text, omitted text, hint text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  token text;
  kept text[] := '{}';
  separator text := '';
  depth integer := 0;
  paths text[];
  indexes integer[];       -- the next index of each open array, and NULL for an object
  name text;               -- the token of the key whose value comes next
  skipped integer := 0;    -- how deep it is inside an omitted value
  is_omitted boolean;
  has_omitted boolean := false;
BEGIN
  IF document !~ hint THEN RETURN NULL; END IF;
  FOR token IN
    SELECT match[1]
    FROM regexp_matches(document, E'"(?:[^"\\\\]|\\\\.)*"|[][{}]|[-+.0-9A-Za-z]+', 'g') AS match
  LOOP
    IF skipped > 0 THEN
      skipped := skipped + (token IN ('{', '['))::integer - (token IN ('}', ']'))::integer;
    ELSIF token IN ('}', ']') THEN
      kept := array_append(kept, token);
      separator := ',';
      depth := depth - 1;
    ELSIF depth > 0 AND indexes[depth] IS NULL AND name IS NULL THEN
      name := token;
    ELSE
      IF name IS NOT NULL THEN
        path := "revisions_capture".path_to(paths[depth], "revisions_capture".json_key(name));
      ELSIF depth > 0 THEN
        path := paths[depth] || '/~i' || indexes[depth];
        indexes[depth] := indexes[depth] + 1;
      END IF;
      is_omitted := path ~ omitted;
      has_omitted := has_omitted OR is_omitted;

      -- An array keeps a null in the value's place.
      IF NOT is_omitted OR name IS NULL THEN
        kept := array_append(kept,
          concat(separator, name || ':', CASE WHEN is_omitted THEN 'null' ELSE token END));
        separator := ',';
      END IF;
      name := NULL;
      IF token IN ('{', '[') AND is_omitted THEN
        skipped := 1;
      ELSIF token IN ('{', '[') THEN
        depth := depth + 1;
        paths[depth] := path;
        indexes[depth] := CASE WHEN token = '[' THEN 0 END;
        separator := '';
      END IF;
    END IF;
  END LOOP;
  RETURN CASE WHEN has_omitted THEN array_to_string(kept, '') END;
END $$;

-- An expression for the text of the row t, without its omitted values.
CREATE FUNCTION "revisions_capture".row_sql(columns text[], omitted text, hint text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  description text;
  name text;
  path text;
  type_id oid;
  as_text text;
  omit_in text;
  fields text[];
BEGIN
  FOREACH description IN ARRAY array_remove(columns, NULL) LOOP
    name := "revisions_capture".column_name(description);
    path := "revisions_capture".path_to('', name);
    type_id := split_part(description, ' ', 1);
    IF path ~ omitted THEN
      fields := array_append(fields, 'NULL');
    ELSIF hint = '^$' THEN
      fields := array_append(fields, format('t.%I', name));
    ELSE
      as_text := format('nullif(concat(t.%I), %L)', name, '');
      omit_in := format('"revisions_capture".omit_in_json(%s, %L, %L, %L)', CASE
        WHEN type_id IN ('json'::regtype, 'jsonb'::regtype) THEN as_text
        WHEN type_id IN ('json[]'::regtype, 'jsonb[]'::regtype) THEN format('to_json(t.%I)::text', name)
        ELSE format('to_json(%s::text[])::text', as_text)
      END, path, omitted, hint);
      fields := array_append(fields, CASE
        WHEN type_id IN ('json'::regtype, 'jsonb'::regtype) THEN format('coalesce(%s, %s)', omit_in, as_text)
        WHEN EXISTS (SELECT FROM pg_type WHERE oid = type_id AND typcategory = 'A' AND typarray = 0 AND typdelim = ',')
          THEN format('coalesce(%L || %s, %s)', 'j', omit_in, as_text)
        ELSE format('t.%I', name)
      END);
    END IF;
  END LOOP;
  RETURN format('concat(ROW(%s))', array_to_string(fields, ', '));
END $$;

-- Reads the comment once for all the rows of a statement.
CREATE FUNCTION "revisions_capture".remembered_comment() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  stamp text := statement_timestamp()::text || '=';
  known text := current_setting('revtrail.statement', true);
  statement text;
BEGIN
  IF known IS NULL OR NOT starts_with(known, stamp) THEN
    statement := left(current_query(), 100000);
    known := set_config('revtrail.statement', stamp || CASE WHEN starts_with(statement, '/*revtrail:')
      THEN substr(split_part(statement, '*/', 1), 12) ELSE '' END, true);
  END IF;
  RETURN substr(known, length(stamp) + 1);
END $$;

CREATE FUNCTION "revisions_capture".scope_in_settings() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  IF concat(current_setting('revtrail.actor', true), current_setting('revtrail.origin', true),
    current_setting('revtrail.meta', true)) = ''
  THEN
    RETURN NULL;
  END IF;
  RETURN json_build_object(
    'actor', nullif(current_setting('revtrail.actor', true), ''),
    'origin', nullif(current_setting('revtrail.origin', true), ''),
    'meta', nullif(current_setting('revtrail.meta', true), ''))::text;
END $$;

-- A single SQL expression, so that the server puts it in the place of the call.
CREATE FUNCTION "revisions_capture".current_scope() RETURNS text LANGUAGE sql AS $$
  SELECT coalesce(nullif(CASE
    WHEN current_setting('revtrail.statement', true) <> ''
      OR octet_length(current_query()) > 4096 THEN "revisions_capture".remembered_comment()
    ELSE CASE WHEN starts_with(current_query(), '/*revtrail:')
      THEN substr(split_part(current_query(), '*/', 1), 12) ELSE '' END
  END, ''), "revisions_capture".scope_in_settings())
$$;

CREATE FUNCTION "revisions_capture".version_of(relation oid, tuple tid) RETURNS text LANGUAGE sql AS $$
  SELECT pg_current_xact_id()::text || '/' || relation::text || tuple::text
$$;

-- An app's trigger may change a row again before the first change has been queued. This moves the
-- entries of those later changes behind the one that has just been queued.
CREATE FUNCTION "revisions_capture".move_successors(version text) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  queued bigint := currval(pg_get_serial_sequence('"revisions_capture".queue', 'position'));
BEGIN
  WHILE version IS NOT NULL LOOP
    UPDATE "revisions_capture".queue SET position = DEFAULT, at = DEFAULT
    WHERE position = (SELECT max(position + 0) FROM "revisions_capture".queue WHERE old_version = version AND position + 0 < queued)
    RETURNING new_version INTO version;
  END LOOP;
END $$;

CREATE FUNCTION "revisions_capture".on_row() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' SET DateStyle = 'ISO, MDY' SET IntervalStyle = 'postgres'
SET extra_float_digits = 3 SET bytea_output = 'hex' SET lc_monetary = 'C' AS $$
DECLARE
  layout record;
  old_text text;
  new_text text;
BEGIN
  IF TG_NARGS = 1 AND pg_trigger_depth() = 1
    AND current_setting('transaction_isolation') = 'read committed'
  THEN
    -- The usual case, in a single statement. A cast to text could run a user's function.
    INSERT INTO "revisions_capture".queue (type, scope, old_row, new_row, columns, key)
    VALUES (TG_ARGV[0], "revisions_capture".current_scope(), nullif(concat(OLD), ''), nullif(concat(NEW), ''),
      CASE WHEN ("revisions_capture".planned_layout(CASE WHEN false THEN NEW END)).relation = TG_RELID THEN ("revisions_capture".planned_layout(CASE WHEN false THEN NEW END)).columns END,
      ("revisions_capture".planned_layout(CASE WHEN false THEN NEW END)).key);
  ELSE
    IF pg_trigger_depth() > 1 THEN PERFORM set_config('revtrail.has_nested', 'on', true); END IF;
    layout := "revisions_capture".describe(TG_RELID);
    IF TG_NARGS = 1 THEN
      old_text := concat(OLD);
      new_text := concat(NEW);
    ELSE
      EXECUTE format('SELECT (SELECT %1$s FROM (SELECT ($1).*) t), (SELECT %1$s FROM (SELECT ($2).*) t)',
        "revisions_capture".row_sql(layout.columns, TG_ARGV[1], TG_ARGV[2]))
      INTO old_text, new_text USING OLD, NEW;
    END IF;
    INSERT INTO "revisions_capture".queue (type, scope, old_row, new_row, columns, key, old_version, new_version)
    VALUES (TG_ARGV[0], "revisions_capture".current_scope(), CASE WHEN TG_OP <> 'INSERT' THEN old_text END,
      CASE WHEN TG_OP <> 'DELETE' THEN new_text END, layout.columns, layout.key,
      CASE WHEN pg_trigger_depth() > 1 THEN "revisions_capture".version_of(TG_RELID, OLD.ctid) END,
      CASE WHEN pg_trigger_depth() > 1 THEN "revisions_capture".version_of(TG_RELID, NEW.ctid) END);
  END IF;

  IF NEW.xmax <> '0' AND current_setting('revtrail.has_nested', true) = 'on' THEN
    PERFORM "revisions_capture".move_successors("revisions_capture".version_of(TG_RELID, NEW.ctid));
  END IF;
  RETURN NULL;
END $$;

-- The table and each of its partitions.
CREATE FUNCTION "revisions_capture".parts_of(relation regclass) RETURNS SETOF regclass LANGUAGE sql AS $$
  SELECT oid::regclass FROM pg_class
  WHERE oid = ANY (ARRAY(SELECT relid FROM pg_partition_tree(relation)) || relation)
    AND relkind IN ('r', 'p')
$$;

CREATE FUNCTION "revisions_capture".has_trigger(relation regclass, function regproc) RETURNS boolean
LANGUAGE sql AS $$
  SELECT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = relation AND tgfoid = function)
$$;

-- Queues each row as deleted. A new partition has no such trigger yet, so its parent does it.
CREATE FUNCTION "revisions_capture".on_truncate() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' SET DateStyle = 'ISO, MDY' SET IntervalStyle = 'postgres'
SET extra_float_digits = 3 SET bytea_output = 'hex' SET lc_monetary = 'C' SET row_security = off AS $$
DECLARE
  part regclass;
  layout record;
BEGIN
  FOR part IN
    SELECT each FROM "revisions_capture".parts_of(TG_RELID) each
    WHERE "revisions_capture".has_trigger(each, '"revisions_capture".on_row')
      AND (each = TG_RELID OR NOT "revisions_capture".has_trigger(each, '"revisions_capture".on_truncate'))
  LOOP
    layout := "revisions_capture".describe(part);
    EXECUTE format('INSERT INTO "revisions_capture".queue (type, scope, columns, key, old_row)
      SELECT $1, $2, $3, $4, %s FROM ONLY %s t',
      "revisions_capture".row_sql(layout.columns, coalesce(TG_ARGV[1], '^$'), coalesce(TG_ARGV[2], '^$')), part)
    USING TG_ARGV[0], "revisions_capture".current_scope(), layout.columns, layout.key;
  END LOOP;

  -- TRUNCATE also removes rows that this transaction's snapshot cannot see.
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    INSERT INTO "revisions_capture".queue (type) VALUES (TG_ARGV[0]);
  END IF;
  RETURN NULL;
END $$;

CREATE FUNCTION "revisions_capture".restart_baseline(given_type text) RETURNS void LANGUAGE sql AS $$
  UPDATE "revisions_capture".tables SET baseline_at = date_trunc('milliseconds', clock_timestamp()),
    baseline_count = baseline_count + 1, baseline_step = 0, baseline_progress = NULL
  WHERE type = given_type AND name IS NOT NULL
$$;

-- A part's signature changes when its trigger is dropped, disabled or enabled, or its key changes.
-- A part "began empty" if it was created as a partition, and has never been truncated or rewritten.
CREATE FUNCTION "revisions_capture".signatures_of(relation regclass)
RETURNS TABLE (signature text, is_enabled boolean, began_empty boolean) LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT concat_ws(' ', c.oid, t.xmin, k.conkey), t.tgenabled IN ('A', 'O'),
    c.relkind = 'p' OR c.relfilenode = c.oid AND t.xmin = (SELECT xmin FROM pg_type WHERE oid = c.reltype)
  FROM "revisions_capture".parts_of(relation) part
  JOIN pg_class c ON c.oid = part
  JOIN pg_trigger t ON t.tgrelid = part AND t.tgfoid = '"revisions_capture".on_row'::regproc
  LEFT JOIN pg_constraint k ON k.conrelid = part AND k.contype = 'p'
$$;

CREATE FUNCTION "revisions_capture".columns_of(relation regclass) RETURNS text[] LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT array_agg(concat_ws(' ', attnum, atttypid, atttypmod, attname) ORDER BY attnum)
  FROM pg_attribute WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
$$;

-- Returns 'ok', 'no table', 'no trigger', 'disabled', or 'new partition' if one lacks its TRUNCATE
-- trigger. If changes may have been missed, it starts a new baseline and returns 'gap'.
-- It writes only if something has changed. Of two workers that notice that, one acts.
CREATE FUNCTION "revisions_capture".check_table(given_type text) RETURNS text LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  state "revisions_capture".tables;
  now record;
BEGIN
  SELECT * INTO state FROM "revisions_capture".tables WHERE type = given_type AND name IS NOT NULL;
  IF NOT FOUND THEN RETURN 'ok'; END IF;
  IF NOT "revisions_capture".has_trigger(state.relation, '"revisions_capture".on_row') THEN
    RETURN CASE WHEN to_regclass(state.name) IS NULL THEN 'no table' ELSE 'no trigger' END;
  END IF;

  SELECT array_agg(signature ORDER BY signature) AS signatures, bool_and(is_enabled) AS is_enabled,
    bool_and(began_empty OR signature = ANY (state.signatures)) AS has_no_new_rows
  INTO now FROM "revisions_capture".signatures_of(state.relation);
  IF NOT now.is_enabled THEN RETURN 'disabled'; END IF;
  IF now.signatures <> state.signatures THEN
    UPDATE "revisions_capture".tables SET signatures = now.signatures
    WHERE type = given_type AND signatures = state.signatures;
    IF NOT FOUND THEN RETURN "revisions_capture".check_table(given_type); END IF;
  END IF;
  -- ALTER TABLE changes every row, and fires no trigger.
  UPDATE "revisions_capture".tables SET columns = "revisions_capture".columns_of(relation)
  WHERE type = given_type AND columns <> "revisions_capture".columns_of(relation);
  IF FOUND THEN PERFORM "revisions_capture".restart_baseline(given_type); END IF;
  IF NOT (now.has_no_new_rows AND now.signatures @> state.signatures) THEN
    PERFORM "revisions_capture".restart_baseline(given_type);
    RETURN 'gap';
  END IF;
  RETURN CASE WHEN bool_and("revisions_capture".has_trigger(part, '"revisions_capture".on_truncate'))
    THEN 'ok' ELSE 'new partition' END FROM "revisions_capture".parts_of(state.relation) part;
END $$;

CREATE FUNCTION "revisions_capture".refuse_unless_fit(relation regclass, given_type text, hidden text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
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
      AND "revisions_capture".path_to('', attname) ~ hidden)
      THEN 'a rule omits or redacts its primary key, which is the id of its records'
    WHEN row_security_active(relation)
      THEN format('row-level security hides rows from %I. Use a role that bypasses it', current_user)
    ELSE (SELECT format('%s is the type of %s. Choose another, or take capture off that table', type, t.relation)
      FROM "revisions_capture".tables t WHERE type = given_type AND t.relation <> c.oid
        AND "revisions_capture".has_trigger(t.relation, '"revisions_capture".on_row'))
  END INTO problem
  FROM pg_class c LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'p'
  WHERE c.oid = relation;
  IF problem IS NOT NULL THEN
    RAISE SQLSTATE 'RT001' USING MESSAGE = format('%s cannot be captured: %s.', relation, problem);
  END IF;
END $$;

-- Does nothing, and locks nothing, if all is in place. The search_path is the caller's, for the name.
CREATE FUNCTION "revisions_capture".add_table(given_name text, given_type text, given_rules text[],
  given_omitted text, given_hidden text, given_hint text, baseline_on_alter boolean)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  target regclass := to_regclass(given_name);
  is_known boolean;
  arguments text := quote_literal(given_type);
  part regclass;
BEGIN
  IF target IS NULL THEN
    RAISE SQLSTATE 'RT001' USING MESSAGE =
      format('There is no table %s. Use the name that the database has, with the same case, and not that of a model.', given_name);
  END IF;
  is_known := EXISTS (SELECT FROM "revisions_capture".tables WHERE type = given_type AND relation = target);
  UPDATE "revisions_capture".tables SET columns = CASE WHEN baseline_on_alter THEN "revisions_capture".columns_of(target) END
  WHERE type = given_type AND is_known AND (columns IS NOT NULL) <> baseline_on_alter;
  IF is_known AND given_rules = (SELECT rules FROM "revisions_capture".tables WHERE type = given_type) THEN
    IF "revisions_capture".check_table(given_type) = 'ok' THEN RETURN; END IF;
  END IF;
  PERFORM "revisions_capture".refuse_unless_fit(target, given_type, given_hidden);

  -- With this lock, every write has either ended or will run the new triggers.
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', target);
  is_known := is_known AND "revisions_capture".check_table(given_type) IN ('ok', 'gap', 'new partition');
  IF given_omitted <> '^$' THEN
    arguments := format('%s, %L, %L', arguments, given_omitted, given_hint);
  END IF;
  EXECUTE format('CREATE OR REPLACE TRIGGER "revisions_capture" AFTER INSERT OR UPDATE OR DELETE ON %s
    FOR EACH ROW EXECUTE FUNCTION "revisions_capture".on_row(%s)', target, arguments);
  FOR part IN SELECT "revisions_capture".parts_of(target) LOOP
    EXECUTE format('CREATE OR REPLACE TRIGGER "revisions_truncate" BEFORE TRUNCATE ON %s
      EXECUTE FUNCTION "revisions_capture".on_truncate(%s)', part, arguments);
    -- Tools that load data often turn ordinary triggers off, with session_replication_role.
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER "revisions_capture",
      ENABLE ALWAYS TRIGGER "revisions_truncate"', part);
  END LOOP;

  UPDATE "revisions_capture".tables SET name = NULL, relation = NULL, baseline_at = NULL
  WHERE relation = target AND type <> given_type;
  INSERT INTO "revisions_capture".tables (type, rules, omitted, hidden, hint) VALUES (given_type, '{}', '', '', '')
  ON CONFLICT DO NOTHING;
  UPDATE "revisions_capture".tables SET relation = target,
    name = (pg_identify_object('pg_class'::regclass, target, 0)).identity,
    rules = given_rules, omitted = given_omitted, hidden = given_hidden, hint = given_hint,
    columns = CASE WHEN baseline_on_alter THEN "revisions_capture".columns_of(target) END,
    signatures = ARRAY(SELECT signature FROM "revisions_capture".signatures_of(target) ORDER BY 1)
  WHERE type = given_type;
  IF NOT is_known THEN PERFORM "revisions_capture".restart_baseline(given_type); END IF;
END $$;

-- The type of a captured table. A table that has been dropped is found by the name that it had.
CREATE FUNCTION "revisions_capture".type_of(given_name text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  found_type text := (
    SELECT type FROM "revisions_capture".tables
    WHERE relation = to_regclass(given_name) OR parse_ident(name) IN
      (parse_ident(given_name), current_schema()::text || parse_ident(given_name))
    ORDER BY relation = to_regclass(given_name) DESC LIMIT 1);
BEGIN
  IF found_type IS NOT NULL THEN RETURN found_type; END IF;
  RAISE SQLSTATE 'RT001' USING MESSAGE = format('The table %s is not captured.', given_name);
END $$;

CREATE FUNCTION "revisions_capture".remove_table(given_type text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  target regclass := (SELECT relation FROM "revisions_capture".tables WHERE type = given_type);
  part regclass;
BEGIN
  IF "revisions_capture".has_trigger(target, '"revisions_capture".on_row') THEN
    EXECUTE format('DROP TRIGGER "revisions_capture" ON %s', target);
  END IF;
  FOR part IN SELECT "revisions_capture".parts_of(target) LOOP
    EXECUTE format('DROP TRIGGER IF EXISTS "revisions_truncate" ON %s', part);
  END LOOP;
  UPDATE "revisions_capture".tables SET name = NULL, relation = NULL, baseline_at = NULL WHERE type = given_type;
  DELETE FROM "revisions_capture".seen WHERE type = given_type;
END $$;

-- A row this large is far over the size limit. The worker gets only its start, for the key.
CREATE FUNCTION "revisions_capture".shorten(whole text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT CASE WHEN octet_length(whole) > 32 * 1024 * 1024 THEN '!' || left(whole, 65536) ELSE whole END
$$;

CREATE FUNCTION "revisions_capture".last_position() RETURNS bigint LANGUAGE plpgsql STABLE SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  RETURN (SELECT position FROM "revisions_capture".queue ORDER BY position DESC LIMIT 1);
END $$;

-- The next entries that were committed when the snapshot was taken. An entry that was committed since
-- must wait, because an earlier one of its row may lie before the position "after".
CREATE FUNCTION "revisions_capture".read_queue(after bigint, last bigint, snapshot pg_snapshot, max_rows integer)
RETURNS SETOF "revisions_capture".queue LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  entry "revisions_capture".queue;
  previous xid8;
  transaction_at timestamptz;
  bytes bigint := 0;
BEGIN
  FOR entry IN
    SELECT * FROM "revisions_capture".queue
    WHERE position > after AND position <= last AND (pg_visible_in_snapshot(transaction, snapshot)
      -- It has come from another server, with a dump.
      OR transaction >= (SELECT pg_snapshot_xmax(pg_current_snapshot())))
    ORDER BY position LIMIT least(max_rows, 1000)
  LOOP
    -- A transaction's last entry is later than any commit that it has waited for.
    IF entry.transaction IS DISTINCT FROM previous THEN
      previous := entry.transaction;
      SELECT at INTO transaction_at FROM "revisions_capture".queue
      WHERE transaction <= previous ORDER BY transaction DESC, position DESC LIMIT 1;
    END IF;
    entry.at := transaction_at;
    RETURN NEXT entry;
    bytes := bytes + coalesce(octet_length(entry.old_row), 0) + coalesce(octet_length(entry.new_row), 0);
    EXIT WHEN bytes >= 3145728;
  END LOOP;
END $$;

CREATE FUNCTION "revisions_capture".settle(recorded bigint[], failures json, held json) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  item record;
BEGIN
  -- A held entry keeps its transaction's time, as the entry that had it may go now.
  FOR item IN SELECT * FROM json_to_recordset(held) AS (position bigint, at timestamptz) LOOP
    UPDATE "revisions_capture".queue SET at = item.at WHERE position = item.position AND at < item.at;
  END LOOP;
  FOR item IN SELECT * FROM json_to_recordset(failures) AS (position bigint, id text, error text) LOOP
    WITH entry AS (DELETE FROM "revisions_capture".queue WHERE position = item.position RETURNING *)
    INSERT INTO "revisions_capture".failed (type, id, error, at, scope, columns, old_row, new_row)
    SELECT type, item.id, item.error, at, scope, columns, old_row, new_row FROM entry;
  END LOOP;
  DELETE FROM "revisions_capture".queue WHERE position = ANY (recorded);
END $$;

-- A table's next rows in the order of its key. "after" holds the text of each column of a key.
CREATE FUNCTION "revisions_capture".read_rows(given_type text, after text[])
RETURNS TABLE (columns text[], key smallint[], key_text text[], row_text text) LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' SET DateStyle = 'ISO, MDY' SET IntervalStyle = 'postgres'
SET extra_float_digits = 3 SET bytea_output = 'hex' SET lc_monetary = 'C' SET row_security = off AS $$
DECLARE
  state "revisions_capture".tables;
  keys record;
  bytes bigint := 0;
BEGIN
  SELECT * INTO state FROM "revisions_capture".tables WHERE type = given_type AND name IS NOT NULL;
  IF NOT FOUND THEN RETURN; END IF;
  IF NOT "revisions_capture".has_trigger(state.relation, '"revisions_capture".on_row') THEN
    RAISE 'the baseline of % cannot go on: the table or its trigger has gone', state.name;
  END IF;
  EXECUTE format('LOCK TABLE %s IN ACCESS SHARE MODE', state.relation); -- so that its columns stay
  SELECT * INTO columns, key FROM "revisions_capture".describe(state.relation);
  IF key IS NULL THEN RAISE 'the baseline of % cannot go on: it has no primary key', state.name; END IF;

  SELECT string_agg(name, ', ' ORDER BY n) AS names,
    string_agg(format('concat(%s)', name), ', ' ORDER BY n) AS texts,
    string_agg(quote_literal(after[n]), ', ' ORDER BY n) AS after
  INTO keys FROM unnest(key) WITH ORDINALITY AS each(number, n),
    format('t.%I', "revisions_capture".column_name(columns[number])) AS name;
  -- The key must be compared as its index sorts it, also if its type comes from an extension.
  PERFORM set_config('search_path', string_agg(DISTINCT opcnamespace::regnamespace::text, ', ') || ', pg_temp', true)
  FROM pg_index JOIN pg_opclass ON pg_opclass.oid = ANY (indclass::oid[])
  WHERE indrelid = state.relation AND indisprimary;

  FOR key_text, row_text IN EXECUTE format(
    'SELECT ARRAY[%s], "revisions_capture".shorten(%s) FROM (SELECT * FROM %s %s t %s ORDER BY %s LIMIT 1000) t',
    keys.texts, "revisions_capture".row_sql(columns, state.omitted, state.hint),
    (SELECT 'ONLY' FROM pg_class WHERE oid = state.relation AND relkind = 'r'), state.relation,
    'WHERE (' || keys.names || ') > (' || keys.after || ')', keys.names)
  LOOP
    RETURN NEXT;
    bytes := bytes + octet_length(row_text);
    EXIT WHEN bytes >= 3145728;
  END LOOP;
END $$;
END IF;

PERFORM "revisions_capture".add_table(E'"posts"', E'Post', ARRAY[E'omit /token']::text[], E'^(?:[/.]token)\x24', E'^(?:[/.]token)\x24', E'^\x24', true);
END $capture$;
