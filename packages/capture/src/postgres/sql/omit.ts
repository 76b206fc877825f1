// `omitted` and `hint` are the regular expressions of ../patterns.ts.

/** A condition on pg_type: its values are printed as {a,b}. */
export const IS_ARRAY_SQL = "typcategory = 'A' AND typarray = 0 AND typdelim = ','";
/** Starts an array's text if it is JSON, because something in it has been omitted. */
export const ARRAY_AS_JSON = "j";

export const omitFunctionsSql = (schema: string) => String.raw`
CREATE FUNCTION ${schema}.path_to(parent text, name text) RETURNS text LANGUAGE sql IMMUTABLE AS $$
  SELECT parent || '/' || replace(replace(name, '~', '~0'), '/', '~1')
$$;

CREATE FUNCTION ${schema}.json_key(token text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN token::json #>> '{}';
EXCEPTION WHEN data_exception THEN
  RETURN btrim(token, '"'); -- it has a character that text cannot hold
END $$;

-- Returns JSON text without its omitted values, or NULL if it has none. It walks the tokens, because
-- the JSON functions refuse some text that a json column accepts, and that would fail the app's write.
CREATE FUNCTION ${schema}.omit_in_json(document text, path text, omitted text, hint text) RETURNS text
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
        path := ${schema}.path_to(paths[depth], ${schema}.json_key(name));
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
CREATE FUNCTION ${schema}.row_sql(columns text[], omitted text, hint text) RETURNS text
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
    name := ${schema}.column_name(description);
    path := ${schema}.path_to('', name);
    type_id := split_part(description, ' ', 1);
    IF path ~ omitted THEN
      fields := array_append(fields, 'NULL');
    ELSIF hint = '^$' THEN
      fields := array_append(fields, format('t.%I', name));
    ELSE
      as_text := format('nullif(concat(t.%I), %L)', name, '');
      omit_in := format('${schema}.omit_in_json(%s, %L, %L, %L)', CASE
        WHEN type_id IN ('json'::regtype, 'jsonb'::regtype) THEN as_text
        WHEN type_id IN ('json[]'::regtype, 'jsonb[]'::regtype) THEN format('to_json(t.%I)::text', name)
        ELSE format('to_json(%s::text[])::text', as_text)
      END, path, omitted, hint);
      fields := array_append(fields, CASE
        WHEN type_id IN ('json'::regtype, 'jsonb'::regtype) THEN format('coalesce(%s, %s)', omit_in, as_text)
        WHEN EXISTS (SELECT FROM pg_type WHERE oid = type_id AND ${IS_ARRAY_SQL})
          THEN format('coalesce(%L || %s, %s)', '${ARRAY_AS_JSON}', omit_in, as_text)
        ELSE format('t.%I', name)
      END);
    END IF;
  END LOOP;
  RETURN format('concat(ROW(%s))', array_to_string(fields, ', '));
END $$;`;
