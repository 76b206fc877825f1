import pg from "pg";
import { createHistory } from "revtrail";
import { captureSchema } from "revtrail/capture";
import { postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { freshNamespace } from "../../../../tests/support/setups.js";
import { connectTo, createApp, createCapturedApp, POSTS } from "./support.js";

const post = (id, title) => ({ id, title });
const saying = (text) => expect.objectContaining({ message: expect.stringContaining(text) });

describe.runIf(servers.postgres)("the set-up on Postgres", () => {
  test.each([
    ["CREATE TABLE other (n int)", "it has no primary key"],
    ["CREATE TABLE other (n int PRIMARY KEY DEFERRABLE)", "deferrable"],
    ["CREATE VIEW other AS SELECT 1", "it is not a table"],
    ["CREATE TABLE other (secret int PRIMARY KEY)", "omits or redacts its primary key"],
    ['CREATE TABLE "Other" (n int PRIMARY KEY)', "There is no table"],
    [
      "CREATE TABLE other (n int PRIMARY KEY, cid int, content_id int, parent int, format int, fields int)",
      "holds a history",
    ],
  ])("refuses %s, and sets nothing up", async (schemaSql, reason) => {
    const { sql, start } = await createApp(`${POSTS}; ${schemaSql}`, {
      types: { "*": { omit: ["secret"] } },
    });
    await expect(start({ tables: { posts: "Post", other: "Other" } })).rejects.toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining(reason),
    });
    expect(await sql("SELECT to_regnamespace('revisions_capture') AS found")).toEqual([
      { found: null },
    ]);
  });

  test.each([
    [{ tables: {} }, "tables"],
    [{ tables: { a: "Post", b: "Post" } }, "a type of its own"],
    [{ tables: { "a.b.c": "Post" } }, "not a table's name"],
    [{ table: "posts" }, "table"],
    [{ worker: "no" }, "true or false"],
  ])("refuses the options %j", async (options, reason) => {
    const { start } = await createApp();
    await expect(start(options)).rejects.toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining(reason),
    });
  });

  test("refuses a rule that misspells a column, and warns of one that matches none", async () => {
    const schemaSql = "CREATE TABLE posts (id int PRIMARY KEY, password_hash text)";
    const { start } = await createApp(schemaSql, { types: { Post: { omit: ["passwordHash"] } } });
    await expect(start()).rejects.toThrow("password_hash would be stored in clear");

    const emitWarning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => emitWarning.mockRestore());
    const types = { Post: { omit: ["passwordHash", "password_hash"] }, "*": { omit: ["token"] } };
    await start({ history: createHistory({ storage: "memory:", types }) });
    expect(emitWarning.mock.calls).toEqual([
      [expect.stringContaining("passwordHash"), "RevtrailWarning", "REVTRAIL_SECRET_NOT_HIDDEN"],
    ]);
  });

  test("takes any text as a name, a type or a rule", async () => {
    const odd = `it's "$capture$ $$ %s \\`;
    const quoted = pg.escapeIdentifier(odd);
    const { sql, changes } = await createCapturedApp(
      `CREATE SCHEMA "My.App"; CREATE TABLE "My.App".${quoted} (t text PRIMARY KEY, ${quoted} text, "a,b" int);
      INSERT INTO "My.App".${quoted} VALUES ('''); --', 's3cret', 1)`,
      { tables: { [`"My.App".${quoted}`]: odd }, types: { [odd]: { omit: [odd] } } },
    );
    await sql(`UPDATE "My.App".${quoted} SET "a,b" = 2`);
    expect(await changes("'); --", odd)).toEqual([
      ["create", { t: "'); --", "a,b": 1 }],
      ["update", { t: "'); --", "a,b": 2 }],
    ]);
  });

  test("may run in several processes at once, and takes no lock when all is in place", async () => {
    const { sql, start, trail } = await createApp(`${POSTS}; INSERT INTO posts VALUES (1, 'a')`);
    const captures = await Promise.all([start(), start(), start()]);
    await Promise.all(captures.map((capture) => capture.flush()));
    expect(await trail(1)).toHaveLength(1);

    await sql("BEGIN; UPDATE posts SET title = 'b'");
    await start();
    expect(await sql("SELECT baseline_count FROM revisions_capture.tables")).toEqual([
      { baseline_count: 1 },
    ]);
  });

  test("waits for a long transaction without holding up other writers", async () => {
    const { sql, start, url, trail } = await createApp();
    await sql("BEGIN; INSERT INTO posts VALUES (1, 'slow')");
    const starting = start();
    const other = await connectTo(url);
    await expect
      .poll(
        async () =>
          (
            await other.query(
              "SELECT FROM pg_locks WHERE NOT granted AND relation = 'posts'::regclass",
            )
          ).rowCount,
        { timeout: 20_000, interval: 10 },
      )
      .toBe(1);
    await other.query("INSERT INTO posts VALUES (2, 'quick')");
    await sql("COMMIT");
    await (await starting).flush();
    expect([await trail(1), await trail(2)].map(([{ origin }]) => origin)).toEqual([
      "baseline",
      "baseline",
    ]);
  });

  test("gives the app's role no right on the queue, and it needs none", async () => {
    const { sql, changes } = await createCapturedApp();
    const role = freshNamespace();
    await sql(`CREATE ROLE ${role}; GRANT ALL ON posts TO ${role}; CREATE SCHEMA own AUTHORIZATION ${role}; SET ROLE ${role};
      CREATE FUNCTION own.concat(posts) RETURNS text LANGUAGE sql AS 'SELECT ''(1,forged)''';
      SET search_path = own, public, pg_catalog; INSERT INTO posts VALUES (1, 'a'); TRUNCATE posts`);
    await expect(sql("SELECT FROM revisions_capture.queue")).rejects.toThrow("permission denied");
    await expect(sql("SELECT revisions_capture.remove_table('Post')")).rejects.toThrow(
      "permission denied",
    );
    expect(await changes(1)).toEqual([
      ["create", post(1, "a")],
      ["delete", post(1, "a")],
    ]);
  });

  test("works as a table's owner who is no superuser, and for a worker with the manual's grants", async () => {
    const { sql, start, url, trail } = await createApp();
    const [owner, worker] = [freshNamespace(), freshNamespace()];
    const as = (username) => Object.assign(new URL(url), { username, password: "test" }).href;
    await sql(`CREATE ROLE ${owner} LOGIN PASSWORD 'test'; CREATE ROLE ${worker} LOGIN PASSWORD 'test';
      ALTER TABLE posts OWNER TO ${owner}; GRANT CREATE ON DATABASE ${new URL(url).pathname.slice(1)} TO ${owner};
      INSERT INTO posts VALUES (1, 'a')`);
    await start({ url: as(owner) });
    await sql(`GRANT USAGE ON SCHEMA revisions_capture TO ${worker};
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA revisions_capture TO ${worker};
      GRANT SELECT ON posts TO ${worker}; UPDATE posts SET title = 'b'; INSERT INTO posts VALUES (2, 'c')`);
    await (await start({ url: as(worker), setup: false })).flush();
    expect(await trail(1)).toHaveLength(2);
  });

  test("shares a pool of one connection with the history", async () => {
    const { sql, start, url } = await createApp();
    const pool = new pg.Pool({ connectionString: url, max: 1 });
    onTestFinished(() => pool.end());
    const history = createHistory({ storage: postgresStorage({ pool }) });
    const capture = await start({ history, url: undefined, pool });
    await sql("INSERT INTO posts VALUES (1, 'a'); UPDATE posts SET title = 'b'");
    await capture.flush();
    await capture.close();
    expect((await pool.query("SELECT FROM revisions")).rowCount).toBe(2);
  });

  test("can be a migration, whose other half waits until all is recorded", async () => {
    const { sql, start, history, trail } = await createApp(POSTS, {
      types: { Post: { omit: ["title"] } },
    });
    await expect(start({ setup: false })).rejects.toThrow("captureSchema");
    await sql(captureSchema({ tables: { posts: "Post" } }).up);
    await expect(start({ setup: false })).rejects.toThrow("other `omit` or `redact` rules");

    const { up, down } = captureSchema({ tables: { posts: "Post" }, history });
    await sql(`${up}${up}INSERT INTO posts VALUES (1, 's3cret')`);
    await expect(sql(down)).rejects.toThrow("not recorded");
    await (await start({ setup: false })).flush();
    await sql(`${down}${down}INSERT INTO posts VALUES (2, 'b')`);
    expect((await trail(1)).map(({ data }) => data)).toEqual([{ id: 1 }]);
    expect(await sql("SELECT tgname FROM pg_trigger")).toEqual([]);
  });

  test("is undone by `remove`, and a later one finds what has changed in between", async () => {
    const { sql, capture, changes, start } = await createCapturedApp();
    await sql("INSERT INTO posts VALUES (1, 'a'), (2, 'a'), (3, 'a')");
    await capture.remove("posts");
    await sql("UPDATE posts SET title = 'b' WHERE id = 1; DELETE FROM posts WHERE id = 2");
    expect(await changes(1)).toEqual([["create", post(1, "a")]]);
    await expect(capture.baseline("posts")).rejects.toThrow("is not captured");

    await start();
    const newest = async (id) => (await changes(id)).at(-1);
    expect([await newest(1), await newest(2), await newest(3)]).toEqual([
      ["update", post(1, "b")],
      ["delete", post(2, "a")],
      ["create", post(3, "a")],
    ]);
  });

  test("does not let a history with no rules remove the app's, or record its changes", async () => {
    const { sql, start, capture } = await createCapturedApp(POSTS, {
      secret: "a long random text",
      types: { Post: { redact: ["title"] } },
    });
    const history = createHistory({ storage: "memory:" });
    await expect(start({ history })).rejects.toThrow("redact /title");
    await sql("INSERT INTO posts VALUES (1, 's3cret')");
    const script = await start({ history, setup: false, tables: undefined });
    await expect(script.flush()).rejects.toThrow("redact /title");
    expect(await history.of("Post", 1).list()).toEqual([]);
    expect(await capture.status()).toMatchObject({ waiting: 1, failed: 0 });
  });
});

describe.runIf(servers.postgres)("capture says so, and takes a new baseline,", () => {
  const ONE_POST = `${POSTS}; INSERT INTO posts VALUES (1, 'a')`;

  test("if its trigger was disabled for a while", async () => {
    const { sql, changes, errors } = await createCapturedApp(ONE_POST);
    await sql("ALTER TABLE posts DISABLE TRIGGER ALL; UPDATE posts SET title = 'b'");
    expect(await changes(1)).toHaveLength(1);
    await sql("ALTER TABLE posts ENABLE TRIGGER ALL");
    expect((await changes(1)).at(-1)).toEqual(["update", post(1, "b")]);
    expect(errors).toEqual([saying("trigger disabled"), saying("A new baseline has begun")]);
  });

  test("if a migration has dropped the table and made it again", async () => {
    const { sql, changes, errors } = await createCapturedApp(ONE_POST);
    await sql(`DROP TABLE posts; ${POSTS}; INSERT INTO posts VALUES (2, 'b')`);
    expect((await changes(1)).at(-1)).toEqual(["delete", post(1, "a")]);
    await sql("UPDATE posts SET title = 'c'");
    expect(await changes(2)).toEqual([
      ["create", post(2, "b")],
      ["update", post(2, "c")],
    ]);
    expect(errors).toEqual([saying("has lost its trigger")]);
  });
});
