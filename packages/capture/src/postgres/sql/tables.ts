// What a release has queued must be readable by every later one. test/postgres/golden pins that.

export const tablesSql = (schema: string) => `
-- One entry for each changed row, written in the app's own transaction.
CREATE TABLE ${schema}.queue (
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
CREATE INDEX ON ${schema}.queue (transaction, position);
CREATE INDEX ON ${schema}.queue (old_version) WHERE old_version IS NOT NULL;

-- Changes that cannot be recorded. They stay until someone deletes them.
CREATE TABLE ${schema}.failed (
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

CREATE TABLE ${schema}.tables (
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
CREATE TABLE ${schema}.seen (
  type text,
  baseline_at timestamptz,
  id text COLLATE "C",
  PRIMARY KEY (type, baseline_at, id)
);

CREATE TABLE ${schema}.lease (
  is_only_row boolean PRIMARY KEY DEFAULT true,
  worker text,
  until timestamptz NOT NULL DEFAULT '-infinity'
);
INSERT INTO ${schema}.lease DEFAULT VALUES;`;
