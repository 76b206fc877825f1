// A connection keeps the trigger's plan after its first few rows, and that plan holds the columns.
import { describe, expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { connectTo, createApp, POSTS } from "./support.js";

const PARTITIONED = `${POSTS} PARTITION BY RANGE (id); CREATE TABLE every_post PARTITION OF posts DEFAULT`;
const NEW_KEY = "ALTER TABLE posts DROP CONSTRAINT posts_pkey, ADD PRIMARY KEY (title, id)";

/** An app whose connection has written enough rows to keep its plan. */
async function createBusyApp(schemaSql = POSTS) {
  const app = await createApp(schemaSql);
  const capture = await app.start({ baselineOnAlter: false });
  await capture.flush();
  await app.sql("INSERT INTO posts SELECT n, n FROM generate_series(101, 120) n");
  return {
    ...app,
    other: await connectTo(app.url),
    /** The data that the trigger has queued for a new row. A baseline would not have this actor. */
    async insertAndRead(values, id = 1) {
      await app.sql(`SET revtrail.actor = 'writer'; INSERT INTO posts VALUES (${values})`);
      await capture.flush();
      return (await app.trail(id)).find(({ actor }) => actor === "writer")?.data;
    },
  };
}

describe.runIf(servers.postgres).each([
  ["a table", POSTS],
  ["a partitioned table", PARTITIONED],
])("a busy connection's next write to %s", (_, schemaSql) => {
  test.each([
    ["ADD likes int DEFAULT 5", "1, '7'", { id: 1, title: "7", likes: 5 }],
    ["RENAME title TO name", "1, '7'", { id: 1, name: "7" }],
    ["ALTER title TYPE int USING title::int", "1, '7'", { id: 1, title: 7 }],
    ["DROP title", "1", { id: 1 }],
  ])("follows another connection's %s", async (change, values, expected) => {
    const { other, insertAndRead } = await createBusyApp(schemaSql);
    await other.query(`ALTER TABLE posts ${change}`);
    expect(await insertAndRead(values)).toEqual(expected);
  });

  test("follows a new primary key", async () => {
    const { other, insertAndRead } = await createBusyApp(schemaSql);
    await other.query(NEW_KEY);
    expect(await insertAndRead("1, 'a'", ["a", "1"])).toEqual({ id: 1, title: "a" });
  });

  test("forgets a change that was rolled back", async () => {
    const { sql, insertAndRead } = await createBusyApp(schemaSql);
    await sql(`BEGIN; SAVEPOINT before; ALTER TABLE posts RENAME title TO name;
      UPDATE posts SET name = 'b'; ROLLBACK TO before; COMMIT`);
    expect(await insertAndRead("1, 'a'")).toEqual({ id: 1, title: "a" });
  });

  test("follows a change whose lock it has waited for", async () => {
    const { url, other, insertAndRead } = await createBusyApp(schemaSql);
    const observer = await connectTo(url);
    const waitingSql = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    await other.query("BEGIN; ALTER TABLE posts RENAME title TO name");
    const data = insertAndRead("1, 'a'");
    await expect.poll(async () => (await observer.query(waitingSql)).rowCount).toBe(1);
    await other.query("COMMIT");
    expect(await data).toEqual({ id: 1, name: "a" });
  });
});

test.runIf(servers.postgres)(
  "a busy connection does not read the catalog for each row",
  async () => {
    const { sql } = await createBusyApp();
    const scansSql =
      "SELECT pg_stat_get_xact_numscans('pg_attribute_relid_attnum_index'::regclass)::int AS scans";
    await sql("BEGIN");
    const [before] = await sql(scansSql);
    await sql("INSERT INTO posts SELECT generate_series(1001, 2000)");
    const [after] = await sql(scansSql);
    expect(after.scans - before.scans).toBeLessThan(100);
  },
);
