// The functions that find out who writes: from the statement's comment, or else from settings.

/** `withActor` starts a statement with this, the scope as base64, and the end of the comment. */
export const COMMENT_START = "/*revtrail:";
/** Longer than any comment that `withActor` writes. */
const MAX_COMMENT_LENGTH = 100_000;
/** `current_query()` copies the whole statement. Up to this size, that is cheap enough for each row. */
const SHORT_STATEMENT_BYTES = 4096;

/** Only a comment at the very start of the statement counts. Further on, it could be a user's text. */
const commentSql = (statement: string) => `CASE WHEN starts_with(${statement}, '${COMMENT_START}')
      THEN substr(split_part(${statement}, '*/', 1), ${COMMENT_START.length + 1}) ELSE '' END`;

export const scopeFunctionsSql = (schema: string) => `
-- Reads the comment once for all the rows of a statement.
CREATE FUNCTION ${schema}.remembered_comment() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  stamp text := statement_timestamp()::text || '=';
  known text := current_setting('revtrail.statement', true);
  statement text;
BEGIN
  IF known IS NULL OR NOT starts_with(known, stamp) THEN
    statement := left(current_query(), ${MAX_COMMENT_LENGTH});
    known := set_config('revtrail.statement', stamp || ${commentSql("statement")}, true);
  END IF;
  RETURN substr(known, length(stamp) + 1);
END $$;

CREATE FUNCTION ${schema}.scope_in_settings() RETURNS text LANGUAGE plpgsql AS $$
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
CREATE FUNCTION ${schema}.current_scope() RETURNS text LANGUAGE sql AS $$
  SELECT coalesce(nullif(CASE
    WHEN current_setting('revtrail.statement', true) <> ''
      OR octet_length(current_query()) > ${SHORT_STATEMENT_BYTES} THEN ${schema}.remembered_comment()
    ELSE ${commentSql("current_query()")}
  END, ''), ${schema}.scope_in_settings())
$$;`;
