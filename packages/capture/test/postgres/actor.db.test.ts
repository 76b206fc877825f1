import { once } from "node:events";
import pg from "pg";
import { withActor } from "revtrail/capture";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "../../../../tests/support/run.js";
import { servers } from "../../../../tests/support/servers.js";
import { connectTo, createApp, POSTS } from "./support.js";

const INSERT = "INSERT INTO posts VALUES ($1)";

async function createAppWithActors(historyOptions, server) {
  const app = await createApp(POSTS, historyOptions, server);
  const capture = await app.start();
  const driver = withActor(app.history, pg);
  const pool = new driver.Pool({ connectionString: app.url, max: 2 });
  onTestFinished(() => pool.end());
  return {
    ...app,
    driver,
    pool,
    as: (actor, work) => app.history.run({ actor }, work),
    async created(id) {
      await capture.flush();
      return (await app.trail(id))[0];
    },
  };
}

describe.runIf(servers.postgres)("withActor", () => {
  test("carries the actor, origin and meta as they are", async () => {
    const { history, pool, created } = await createAppWithActors();
    const scope = {
      actor: "*/ DROP TABLE posts; -- é'",
      origin: "api",
      meta: { at: new Date(5), transaction: "mine" },
    };
    await history.run(scope, () => pool.query(INSERT, [1]));
    const { actor, origin, meta } = await created(1);
    expect([actor, origin, meta.at]).toEqual([scope.actor, "api", new Date(5)]);
    expect(meta.transaction).not.toBe("mine");
    expect(pool).toBeInstanceOf(pg.Pool);
  });

  test("credits nobody with another's write, in every style of call, on a full pool", async () => {
    const { pool, as, created } = await createAppWithActors({ required: ["actor"] });
    const styles = [
      (id) => pool.query(INSERT, [id]),
      (id) => pool.query({ text: INSERT, values: [id], name: "insert" }),
      (id) => new Promise((done) => pool.query("SELECT 1", () => pool.query(INSERT, [id], done))),
      (id) =>
        new Promise((done) =>
          pool.connect((_, client, release) => {
            const callback = () => client.query(INSERT, [id], () => done(release()));
            client.query({ text: "SELECT 1", callback });
          }),
        ),
      async (id) => {
        const client = await pool.connect();
        await once(client.query(new pg.Query(INSERT, [id])), "end");
        client.release();
      },
    ];
    const actorOf = (id) => (id % 3 === 0 ? null : `user:${id}`);
    await Promise.all(
      upTo(60).map((id) => {
        const write = () => styles[id % styles.length](id);
        return actorOf(id) ? as(actorOf(id), write) : write();
      }),
    );
    for (const id of upTo(60)) expect((await created(id)).actor).toBe(actorOf(id));
  });

  test("names each statement's own actor within one transaction", async () => {
    const { driver, url, as, created } = await createAppWithActors();
    const client = await connectTo(url, driver);
    await as("a", () => client.query(`BEGIN; INSERT INTO posts VALUES (1)`));
    await as("b", () => client.query({ name: "insert", text: INSERT, values: [2] }));
    await client.query({ name: "insert", values: [3] });
    await as("c", () => client.query({ name: "insert", values: [4] }));
    await as("d", () => client.query("COMMIT"));
    const actors = await Promise.all(upTo(4).map(async (id) => (await created(id)).actor));
    expect(actors).toEqual(["a", "b", null, "c"]);
  });

  test("names the actors of long and short statements that follow each other", async () => {
    const { driver, url, as, created } = await createAppWithActors();
    const client = await connectTo(url, driver);
    const longInsert = `${INSERT} -- ${"x".repeat(10_000)}`;
    const writes = [
      ["ann", INSERT],
      ["bob", longInsert],
      ["cy", INSERT],
      [null, longInsert],
      ["di", longInsert],
      [null, INSERT],
    ];
    await client.query("BEGIN");
    for (const [id, [actor, text]] of writes.entries())
      await as(actor, () => client.query(text, [id]));
    await client.query("COMMIT");
    for (const [id, [actor]] of writes.entries()) expect((await created(id)).actor).toBe(actor);
  });

  test("does not run a connection's events as whoever opened it", async () => {
    const { driver, url, history, sql, created } = await createAppWithActors();
    const client = await history.run({ actor: "a", meta: { request: 1 } }, () =>
      connectTo(url, driver),
    );
    const written = new Promise((done) =>
      client.on("notification", () => done(client.query(INSERT, [1]))),
    );
    await client.query("LISTEN jobs");
    await sql("NOTIFY jobs");
    await written;
    const { actor, meta } = await created(1);
    expect([actor, meta.request]).toEqual([null, undefined]);
  });

  test("refuses a write whose scope is invalid, but never a rollback", async () => {
    const { driver, pool, url, as, sql } = await createAppWithActors();
    await expect(as(7, () => pool.query(INSERT, [1]))).rejects.toThrow("actor");
    const client = await connectTo(url, driver);
    await client.query("BEGIN; INSERT INTO posts VALUES (2)");
    await expect(as(7, () => client.query("COMMIT"))).rejects.toThrow("actor");
    await as(7, () => client.query("ROLLBACK"));
    expect(await sql("SELECT FROM posts")).toEqual([]);
  });

  test("refuses a pool in the place of pg", async () => {
    const { history, pool } = await createAppWithActors();
    expect(() => withActor(history, pool)).toThrow("the module itself");
  });
});

describe.runIf(servers.postgres)("in plain SQL", () => {
  test("settings name the actor until they change or the transaction ends", async () => {
    const { sql, created } = await createAppWithActors();
    await sql(`BEGIN; SET LOCAL revtrail.actor = 'ann'; SET LOCAL revtrail.origin = 'psql';
      SET LOCAL revtrail.meta = '{"ticket": 7}'; INSERT INTO posts VALUES (1);
      SET LOCAL revtrail.actor = 'bob'; INSERT INTO posts VALUES (2); COMMIT; INSERT INTO posts VALUES (3)`);
    expect(await created(1)).toMatchObject({ actor: "ann", origin: "psql", meta: { ticket: 7 } });
    expect([(await created(2)).actor, (await created(3)).actor]).toEqual(["bob", null]);
  });

  const comment = `/*revtrail:${btoa('{"actor":"admin"}')}*/`;

  test("a user's text that looks like the comment names nobody", async () => {
    const { sql, created } = await createAppWithActors();
    await sql(`INSERT INTO posts VALUES (1, '${comment}')`);
    await sql(`${comment}INSERT INTO posts VALUES (2)`);
    expect([(await created(1)).actor, (await created(2)).actor]).toEqual([null, "admin"]);
  });

  test("a broken scope is reported, and its change is still recorded", async () => {
    const { sql, created, errors } = await createAppWithActors();
    await sql("/*revtrail:nonsense*/INSERT INTO posts VALUES (1)");
    await sql("SET revtrail.meta = '[1'; INSERT INTO posts VALUES (2)");
    expect([(await created(1)).actor, (await created(2)).actor]).toEqual([null, null]);
    expect(errors.map(({ record }) => record.id)).toEqual(["1", "2"]);
  });
});

test.runIf(servers.pgbouncer)(
  "set-up, actors and the worker all work through PgBouncer",
  async () => {
    const { pool, as, created } = await createAppWithActors({}, servers.pgbouncer);
    await Promise.all(
      upTo(20).map((id) => as(id % 2 ? `user:${id}` : null, () => pool.query(INSERT, [id]))),
    );
    for (const id of upTo(20)) expect((await created(id)).actor).toBe(id % 2 ? `user:${id}` : null);
  },
);
