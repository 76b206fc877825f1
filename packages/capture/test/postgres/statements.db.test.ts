import { find, verify } from "revtrail";
import { describe, expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { connectTo, createCapturedApp, POSTS } from "./support.js";

const post = (id, title) => ({ id, title });

describe.runIf(servers.postgres)("capture on Postgres records", () => {
  test("an insert, an update and a delete, and nothing for an update that changes nothing", async () => {
    const { sql, changes, history } = await createCapturedApp();
    await sql("INSERT INTO posts VALUES (1, 'a')");
    await sql("UPDATE posts SET title = 'b'");
    await sql("UPDATE posts SET title = 'b'");
    await sql("DELETE FROM posts");
    await sql("INSERT INTO posts VALUES (1, 'c')");
    expect(await changes(1)).toEqual([
      ["create", post(1, "a")],
      ["update", post(1, "b")],
      ["delete", post(1, "b")],
      ["create", post(1, "c")],
    ]);
    expect(await verify(history)).toMatchObject({ ok: true });
  });

  test("upserts and MERGE", async ({ skip }) => {
    const { sql, changes } = await createCapturedApp();
    skip((await sql("SHOW server_version"))[0].server_version.startsWith("14"), "it has no MERGE");
    const upsert = "INSERT INTO posts VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET title = $1";
    await sql(upsert, ["a"]);
    await sql(upsert, ["b"]);
    await sql("INSERT INTO posts VALUES (1, 'never') ON CONFLICT DO NOTHING");
    await sql(`MERGE INTO posts USING (VALUES (1), (2)) AS given(id) ON posts.id = given.id
      WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (given.id, 'merged')`);
    expect(await changes(1)).toEqual([
      ["create", post(1, "a")],
      ["update", post(1, "b")],
      ["delete", post(1, "b")],
    ]);
    expect(await changes(2)).toEqual([["create", post(2, "merged")]]);
  });

  test("COPY, also where ordinary triggers are turned off", async () => {
    const { sql, changes } = await createCapturedApp();
    await sql("SET session_replication_role = replica");
    await sql("COPY posts FROM PROGRAM 'echo 1,copied' (FORMAT csv)");
    expect(await changes(1)).toEqual([["create", post(1, "copied")]]);
  });

  test("cascades, in the transaction of their cause", async () => {
    const { sql, capture, history } = await createCapturedApp(
      `${POSTS}; CREATE TABLE tags (post int REFERENCES posts ON DELETE CASCADE, name text, PRIMARY KEY (post, name));
      INSERT INTO posts VALUES (1, 'a'); INSERT INTO tags VALUES (1, 'x'), (1, 'y')`,
      { tables: { posts: "Post", tags: "Tag" } },
    );
    await sql("DELETE FROM posts");
    await capture.flush();
    const { revisions } = await find(history, { event: "delete" });
    expect(revisions).toHaveLength(3);
    expect(new Set(revisions.map(({ meta }) => meta.transaction)).size).toBe(1);
    expect((await history.of("Tag", [1, "x"]).newest()).data).toEqual({ post: 1, name: "x" });
  });

  test.each(["READ COMMITTED", "REPEATABLE READ"])("TRUNCATE, in %s", async (level) => {
    const { sql, changes, capture } = await createCapturedApp();
    await sql("INSERT INTO posts VALUES (1, 'a')");
    await sql(`BEGIN ISOLATION LEVEL ${level}; TRUNCATE posts; COMMIT`);
    expect(await changes(1)).toEqual([
      ["create", post(1, "a")],
      ["delete", post(1, "a")],
    ]);
    expect(await capture.status()).toEqual({ waiting: 0, failed: 0, oldest: null });
  });

  test("a TRUNCATE of a row that its snapshot cannot see", async () => {
    const { sql, changes, url, errors } = await createCapturedApp();
    await sql("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    await (await connectTo(url)).query("INSERT INTO posts VALUES (1, 'a')");
    await sql("TRUNCATE posts; COMMIT");
    expect((await changes(1)).map(([event]) => event)).toEqual(["create", "delete"]);
    expect(errors).toEqual([]);
  });

  test("a changed key as a delete and a create", async () => {
    const { sql, changes } = await createCapturedApp();
    await sql("INSERT INTO posts VALUES (1, 'a'); UPDATE posts SET id = 2");
    expect((await changes(1)).at(-1)).toEqual(["delete", post(1, "a")]);
    expect(await changes(2)).toEqual([["create", post(2, "a")]]);
  });

  test("nothing that was rolled back", async () => {
    const { sql, changes } = await createCapturedApp();
    await sql("BEGIN; INSERT INTO posts VALUES (1, 'never'); ROLLBACK");
    await sql(`BEGIN; INSERT INTO posts VALUES (1, 'a');
      SAVEPOINT s; UPDATE posts SET title = 'never'; ROLLBACK TO s; COMMIT`);
    expect(await changes(1)).toEqual([["create", post(1, "a")]]);
  });

  test("one transaction under one name and one time, however long it takes", async () => {
    const { sql, capture, history } = await createCapturedApp();
    await sql(`BEGIN; INSERT INTO posts SELECT generate_series(1, 1500); SELECT pg_sleep(0.02);
      INSERT INTO posts VALUES (0); COMMIT`);
    await sql("INSERT INTO posts VALUES (-1)");
    await capture.flush();
    const [first, last, other] = await Promise.all(
      [1, 0, -1].map((id) => history.of("Post", id).newest()),
    );
    expect([last.at, last.meta.transaction]).toEqual([first.at, first.meta.transaction]);
    expect(other.meta.transaction).not.toBe(first.meta.transaction);
  });

  test("in commit order, although a transaction that began earlier commits later", async () => {
    const { sql, changes, url } = await createCapturedApp();
    const slow = await connectTo(url);
    await slow.query("BEGIN; INSERT INTO posts VALUES (2, 'slow')");
    await sql("INSERT INTO posts VALUES (1, 'quick')");
    expect([await changes(1), await changes(2)]).toEqual([[["create", post(1, "quick")]], []]);
    await slow.query("UPDATE posts SET title = 'slow' WHERE id = 1; COMMIT");
    expect((await changes(1)).at(-1)).toEqual(["update", post(1, "slow")]);
    expect(await changes(2)).toEqual([["create", post(2, "slow")]]);
  });

  // Triggers fire in the order of their names.
  test.each(["a_first", "z_last"])(
    "in order when the app's trigger %s changes the row again",
    async (name) => {
      const { sql, changes } = await createCapturedApp(`${POSTS};
      CREATE FUNCTION grow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        UPDATE posts SET title = title || '!' WHERE id = NEW.id AND length(title) < 3; RETURN NULL;
      END $$;
      CREATE TRIGGER ${name} AFTER INSERT OR UPDATE ON posts FOR EACH ROW EXECUTE FUNCTION grow()`);
      await sql("INSERT INTO posts VALUES (1, 'a'), (2, 'a')");
      await sql("UPDATE posts SET title = 'b'");
      for (const id of [1, 2]) {
        const titles = (await changes(id)).map(([, { title }]) => title);
        expect(titles).toEqual(["a", "a!", "a!!", "b", "b!", "b!!"]);
      }
    },
  );

  test("in order when one row's trigger changes a later row of the same statement", async () => {
    const { sql, changes } = await createCapturedApp(`${POSTS};
      CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        UPDATE posts SET title = 'touched' WHERE id = 2; RETURN NULL;
      END $$;
      CREATE TRIGGER touch AFTER INSERT ON posts FOR EACH ROW WHEN (NEW.id = 1) EXECUTE FUNCTION touch()`);
    await sql("INSERT INTO posts VALUES (1, 'a'), (2, 'a')");
    expect((await changes(2)).map(([, { title }]) => title)).toEqual(["a", "touched"]);
  });

  test("in order when a cascade changes a row of the same statement", async () => {
    const { sql, changes } = await createCapturedApp(`
      CREATE TABLE posts (id int PRIMARY KEY, parent int REFERENCES posts ON UPDATE CASCADE);
      INSERT INTO posts VALUES (1, NULL), (2, 1)`);
    await sql("UPDATE posts SET id = id + 10");
    expect((await changes(12)).at(-1)[1]).toEqual({ id: 12, parent: 11 });
  });

  test("added, renamed, retyped and dropped columns, each as it was at the write", async () => {
    const { sql, changes, errors } = await createCapturedApp();
    await sql(`INSERT INTO posts VALUES (1, '7');
      ALTER TABLE posts ADD likes int DEFAULT 0; UPDATE posts SET likes = 1;
      ALTER TABLE posts RENAME title TO name; ALTER TABLE posts RENAME id TO key; UPDATE posts SET likes = 2;
      ALTER TABLE posts ALTER name TYPE int USING name::int; UPDATE posts SET likes = 3;
      ALTER TABLE posts DROP name; ALTER TABLE posts RENAME TO articles; UPDATE articles SET likes = 4`);
    expect((await changes(1)).map(([, data]) => data)).toEqual([
      { id: 1, title: "7" },
      { id: 1, title: "7", likes: 1 },
      { key: 1, name: "7", likes: 2 },
      { key: 1, name: 7, likes: 3 },
      { key: 1, likes: 4 },
    ]);
    expect(errors).toEqual([]);
  });

  test.each([
    [
      true,
      [
        ["create", post(1, "a")],
        ["update", { ...post(1, "a"), likes: 5 }],
      ],
    ],
    [false, [["create", post(1, "a")]]],
  ])(
    "a new column of a row that nobody writes, if baselineOnAlter is %s",
    async (baselineOnAlter, expected) => {
      const { sql, changes, start, errors } = await createCapturedApp(
        `${POSTS}; INSERT INTO posts VALUES (1, 'a')`,
      );
      await start({ baselineOnAlter });
      await sql("ALTER TABLE posts ADD likes int DEFAULT 5");
      expect(await changes(1)).toEqual(expected);
      expect(errors).toEqual([]);
    },
  );

  test("columns that have changed since the writer's snapshot", async () => {
    const { sql, changes, url } = await createCapturedApp();
    await sql("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    const other = await connectTo(url);
    await other.query(
      "ALTER TABLE posts DROP title, ADD likes int; ALTER TABLE posts RENAME id TO key",
    );
    await sql("INSERT INTO posts VALUES (1, 5); COMMIT");
    expect(await changes(1)).toEqual([["create", { key: 1, likes: 5 }]]);
  });
});

describe.runIf(servers.postgres)("on a partitioned table, capture records", () => {
  const PARTITIONED = `CREATE TABLE posts (id int PRIMARY KEY, title text) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF posts FOR VALUES FROM (0) TO (10);
    CREATE TABLE high (gone int, title text, id int NOT NULL); ALTER TABLE high DROP gone;
    ALTER TABLE posts ATTACH PARTITION high FOR VALUES FROM (10) TO (20);
    INSERT INTO posts VALUES (1, 'a'), (11, 'b')`;

  test("a row that moves to a partition with another order of columns", async () => {
    const { sql, changes } = await createCapturedApp(PARTITIONED);
    await sql("UPDATE posts SET id = 12 WHERE id = 1");
    expect((await changes(1)).map(([event]) => event)).toEqual(["create", "delete"]);
    expect(await changes(12)).toEqual([["create", post(12, "a")]]);
  });

  test("a TRUNCATE of one partition, and of the whole table with a new partition", async () => {
    const { sql, changes } = await createCapturedApp(PARTITIONED);
    const events = async (id) => (await changes(id)).map(([event]) => event);
    await sql("TRUNCATE low");
    expect([await events(1), await events(11)]).toEqual([["create", "delete"], ["create"]]);
    await sql(`CREATE TABLE later PARTITION OF posts FOR VALUES FROM (20) TO (30);
      INSERT INTO posts VALUES (21, 'c'); TRUNCATE posts`);
    expect(await events(11)).toEqual(["create", "delete"]);
    expect(await events(21)).toEqual(["create", "delete"]);
  });

  test("the rows of a dropped partition as deleted, and says that it has missed them", async () => {
    const { sql, changes, errors } = await createCapturedApp(PARTITIONED);
    await sql("DROP TABLE high");
    expect((await changes(11)).at(-1)).toEqual(["delete", post(11, "b")]);
    expect(await changes(1)).toHaveLength(1);
    expect(errors.map(String)).toEqual([expect.stringContaining("A new baseline has begun")]);
  });
});
