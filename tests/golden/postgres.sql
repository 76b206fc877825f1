CREATE TABLE IF NOT EXISTS "revisions" (
  number     bigint NOT NULL,
  at         timestamptz(3) NOT NULL,
  format     smallint NOT NULL,
  type       text COLLATE "C" NOT NULL,
  id         text COLLATE "C" NOT NULL,
  event      text NOT NULL,
  actor      text COLLATE "C",
  origin     text,
  fields     text[] COLLATE "C" NOT NULL,
  content_id text NOT NULL,
  cid        text COLLATE "C" NOT NULL,
  parent     text,
  meta       json NOT NULL,
  data       json NOT NULL,
  CONSTRAINT "revisions$key" PRIMARY KEY (type, id, number)
);
CREATE INDEX IF NOT EXISTS "revisions$time" ON "revisions" (at, number, left(cid, 15));
CREATE INDEX IF NOT EXISTS "revisions$type" ON "revisions" (type, at, number) WHERE at >= '-infinity';
CREATE INDEX IF NOT EXISTS "revisions$actor" ON "revisions" (actor, timezone('UTC', at), number) WHERE actor IS NOT NULL;
CREATE INDEX IF NOT EXISTS "revisions$cid" ON "revisions" (left(cid, 15));
CREATE INDEX IF NOT EXISTS "revisions$fields" ON "revisions" USING gin ((fields::varchar(200)[])) WITH (gin_pending_list_limit = 128);
-- Called on each new row. An INSERT sees the table as it was when the statement began, so it could
-- take a number that was used and pruned since. A function gets a fresh look.
CREATE OR REPLACE FUNCTION "revisions$guard"(text, text, bigint) RETURNS boolean LANGUAGE plpgsql
SET enable_seqscan = off AS $$ -- its plans are kept, and may be made while the table is empty
BEGIN
  IF current_setting('transaction_isolation') = 'read committed' THEN
    IF $3 = (SELECT number FROM "revisions" WHERE type = $1 AND id = $2 ORDER BY number DESC LIMIT 1) THEN
      RETURN true;
    END IF;
  ELSE
    -- Stricter levels allow no fresh look, but the key is always current: if the parent can be
    -- inserted again, it has been pruned.
    INSERT INTO "revisions" SELECT * FROM "revisions" WHERE type = $1 AND id = $2 AND number = $3 - 1
      ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN RETURN true; END IF;
  END IF;
  RAISE serialization_failure USING MESSAGE = 'another writer took this revision number';
END $$;
