CREATE TABLE IF NOT EXISTS "revisions" (
  row_id     INTEGER PRIMARY KEY,
  format     INTEGER NOT NULL,
  type       TEXT NOT NULL,
  id         TEXT NOT NULL,
  number     INTEGER NOT NULL,
  event      TEXT NOT NULL,
  at         INTEGER NOT NULL,
  actor      TEXT,
  origin     TEXT,
  content_id TEXT NOT NULL,
  cid        TEXT NOT NULL,
  short_cid  TEXT GENERATED ALWAYS AS (substr(cid, 1, 15)) VIRTUAL,
  parent     TEXT,
  fields     TEXT NOT NULL,
  meta       TEXT NOT NULL,
  data       TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX IF NOT EXISTS "revisions$key" ON "revisions" (type, id, number);
CREATE INDEX IF NOT EXISTS "revisions$time" ON "revisions" (at, number, short_cid);
CREATE INDEX IF NOT EXISTS "revisions$type" ON "revisions" (type, at, number, short_cid);
CREATE INDEX IF NOT EXISTS "revisions$actor" ON "revisions" (actor, at, number, short_cid) WHERE actor IS NOT NULL;
CREATE INDEX IF NOT EXISTS "revisions$cid" ON "revisions" (short_cid);
CREATE TABLE IF NOT EXISTS "revisions$fields" (
  term TEXT, at INTEGER, number INTEGER, short_cid TEXT, row_id INTEGER,
  PRIMARY KEY (term, at, number, short_cid, row_id)
) STRICT, WITHOUT ROWID;
CREATE TRIGGER IF NOT EXISTS "revisions$fields$insert" AFTER INSERT ON "revisions" BEGIN
  INSERT OR IGNORE INTO "revisions$fields"
  SELECT substr(j.value, 1, 100), new.at, new.number, new.short_cid, new.row_id
  FROM json_each(iif(json_valid(new.fields), new.fields, '[]')) j;
END;
CREATE TRIGGER IF NOT EXISTS "revisions$fields$update" AFTER UPDATE ON "revisions" BEGIN
  DELETE FROM "revisions$fields"
  WHERE term IN (SELECT substr(j.value, 1, 100) FROM json_each(iif(json_valid(old.fields), old.fields, '[]')) j)
  AND at = old.at AND number = old.number AND short_cid = old.short_cid AND row_id = old.row_id;
  INSERT OR IGNORE INTO "revisions$fields"
  SELECT substr(j.value, 1, 100), new.at, new.number, new.short_cid, new.row_id
  FROM json_each(iif(json_valid(new.fields), new.fields, '[]')) j;
END;
CREATE TRIGGER IF NOT EXISTS "revisions$fields$delete" AFTER DELETE ON "revisions" BEGIN
  DELETE FROM "revisions$fields"
  WHERE term IN (SELECT substr(j.value, 1, 100) FROM json_each(iif(json_valid(old.fields), old.fields, '[]')) j)
  AND at = old.at AND number = old.number AND short_cid = old.short_cid AND row_id = old.row_id;
END;
INSERT OR IGNORE INTO "revisions$fields"
  SELECT substr(j.value, 1, 100), r.at, r.number, r.short_cid, r.row_id
  FROM "revisions" r, json_each(iif(json_valid(r.fields), r.fields, '[]')) j;
CREATE TABLE IF NOT EXISTS "revisions$data" (
  term TEXT, at INTEGER, number INTEGER, short_cid TEXT, row_id INTEGER,
  PRIMARY KEY (term, at, number, short_cid, row_id)
) STRICT, WITHOUT ROWID;
CREATE TRIGGER IF NOT EXISTS "revisions$data$insert" AFTER INSERT ON "revisions" BEGIN
  INSERT OR IGNORE INTO "revisions$data"
  SELECT coalesce(substr(j.key, 1, 50) || ':' || CASE j.type WHEN 'text' THEN substr(j.atom, 1, 50)
    WHEN 'null' THEN '' ELSE CAST(j.atom AS INTEGER) END, ''), new.at, new.number, new.short_cid, new.row_id
  FROM json_tree(iif(new.data GLOB '{*' AND json_valid(new.data), new.data, '0')) j
  WHERE j.type NOT IN ('object', 'array');
END;
CREATE TRIGGER IF NOT EXISTS "revisions$data$update" AFTER UPDATE ON "revisions" BEGIN
  DELETE FROM "revisions$data"
  WHERE term IN (SELECT coalesce(substr(j.key, 1, 50) || ':' || CASE j.type WHEN 'text' THEN substr(j.atom, 1, 50)
    WHEN 'null' THEN '' ELSE CAST(j.atom AS INTEGER) END, '') FROM json_tree(iif(old.data GLOB '{*' AND json_valid(old.data), old.data, '0')) j
  WHERE j.type NOT IN ('object', 'array'))
  AND at = old.at AND number = old.number AND short_cid = old.short_cid AND row_id = old.row_id;
  INSERT OR IGNORE INTO "revisions$data"
  SELECT coalesce(substr(j.key, 1, 50) || ':' || CASE j.type WHEN 'text' THEN substr(j.atom, 1, 50)
    WHEN 'null' THEN '' ELSE CAST(j.atom AS INTEGER) END, ''), new.at, new.number, new.short_cid, new.row_id
  FROM json_tree(iif(new.data GLOB '{*' AND json_valid(new.data), new.data, '0')) j
  WHERE j.type NOT IN ('object', 'array');
END;
CREATE TRIGGER IF NOT EXISTS "revisions$data$delete" AFTER DELETE ON "revisions" BEGIN
  DELETE FROM "revisions$data"
  WHERE term IN (SELECT coalesce(substr(j.key, 1, 50) || ':' || CASE j.type WHEN 'text' THEN substr(j.atom, 1, 50)
    WHEN 'null' THEN '' ELSE CAST(j.atom AS INTEGER) END, '') FROM json_tree(iif(old.data GLOB '{*' AND json_valid(old.data), old.data, '0')) j
  WHERE j.type NOT IN ('object', 'array'))
  AND at = old.at AND number = old.number AND short_cid = old.short_cid AND row_id = old.row_id;
END;
INSERT OR IGNORE INTO "revisions$data"
  SELECT coalesce(substr(j.key, 1, 50) || ':' || CASE j.type WHEN 'text' THEN substr(j.atom, 1, 50)
    WHEN 'null' THEN '' ELSE CAST(j.atom AS INTEGER) END, ''), r.at, r.number, r.short_cid, r.row_id
  FROM "revisions" r, json_tree(iif(r.data GLOB '{*' AND json_valid(r.data), r.data, '0')) j
  WHERE j.type NOT IN ('object', 'array');
