import pg from "pg";
import { createHistory, find, scrub, undo } from "revtrail";
import { withActor } from "revtrail/capture";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, onTestFinished, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { byTier } from "../../../../tests/support/tiers.js";
import { ALL_COLUMNS_SQL, COLUMNS, ODD_SETTINGS } from "./columns.js";
import { connectTo, createApp, createCapturedApp } from "./support.js";

const NOTHING = { undone: [], conflicts: [] };
const ONE_POST =
  "CREATE TABLE posts (id int PRIMARY KEY, title text, body text); INSERT INTO posts VALUES (1, 'a', 'a')";
const SHOP = `CREATE TABLE orders (id int PRIMARY KEY GENERATED ALWAYS AS IDENTITY, code text UNIQUE, best_line int);
  CREATE TABLE lines (order_id int REFERENCES orders ON DELETE CASCADE, n int, price numeric, count int,
    total numeric GENERATED ALWAYS AS (price * count) STORED, serial int UNIQUE GENERATED ALWAYS AS IDENTITY,
    PRIMARY KEY (order_id, n));
  ALTER TABLE orders ADD FOREIGN KEY (best_line) REFERENCES lines (serial);
  CREATE TABLE notes (order_id int REFERENCES orders ON DELETE CASCADE);
  INSERT INTO orders (code) VALUES ('a'), ('b');
  INSERT INTO lines VALUES (1, 1, 1.50, 2), (1, 2, 3, 1), (2, 1, 5, 1);
  UPDATE orders SET best_line = 1 WHERE id = 1`;
const SHOP_TABLES = { orders: "Order", lines: "Line" };

/** `bad` runs SQL as the actor "bad", and `takeBack` undoes all that. */
function withUndo(app) {
  const { sql, history, capture } = app;
  return {
    ...app,
    bad: (text) => sql(`BEGIN; SET LOCAL revtrail.actor = 'bad'; ${text}; COMMIT`),
    takeBack: (options) => undo(history, { actor: "bad" }, { capture, ...options }),
    async dump(...tables) {
      const rows = tables.map((table) => `SELECT concat('${table}', t) AS row FROM ${table} t`);
      return (await sql(`${rows.join(" UNION ALL ")} ORDER BY 1`)).map(({ row }) => row);
    },
  };
}
const setUp = async (schemaSql, options) => withUndo(await createCapturedApp(schemaSql, options));

describe.runIf(servers.postgres)("undo, on captured tables,", () => {
  const mistakes = [
    ["an UPDATE with no WHERE", "UPDATE lines SET price = 0"],
    ["a DELETE that cascades, in a cycle of foreign keys", "DELETE FROM orders"],
    ["a TRUNCATE", "TRUNCATE orders CASCADE"],
    ["a changed key", "UPDATE lines SET n = n + 10"],
    [
      "an order with its lines",
      "INSERT INTO orders (code) VALUES ('c'); INSERT INTO lines VALUES (3, 1, 1, 1); UPDATE orders SET best_line = 4",
    ],
    [
      "a unique value that has moved to a new row",
      "DELETE FROM orders WHERE id = 2; INSERT INTO orders (code) VALUES ('b')",
    ],
  ];
  test.each(byTier({ narrow: mistakes.slice(1, 2), full: mistakes }))(
    "takes back %s, once",
    async (_, mistake) => {
      const { bad, takeBack, dump, history, errors } = await setUp(SHOP, { tables: SHOP_TABLES });
      const before = await dump("orders", "lines");
      await bad(mistake);
      const preview = await takeBack({ dryRun: true });
      expect(await dump("orders", "lines")).not.toEqual(before);

      const result = await takeBack({ actor: "ann" });
      expect(await dump("orders", "lines")).toEqual(before);
      expect(result).toEqual({ undone: preview.undone, conflicts: [] });
      const { revisions } = await find(history, { actor: "ann", meta: { undo: true } });
      expect(revisions).toHaveLength(result.undone.length);
      expect(new Set(revisions.map(({ meta }) => meta.transaction)).size).toBe(1);
      expect(await takeBack()).toEqual(NOTHING);
      expect(errors).toEqual([]);
    },
  );

  test("gives every type of column its exact value back, whatever the settings", async () => {
    const app = await createApp(ALL_COLUMNS_SQL);
    await app.sql(`INSERT INTO posts VALUES (1, ${COLUMNS.map(([, value]) => value)})`);
    await app.sql(
      ODD_SETTINGS.replaceAll("SET", `ALTER DATABASE ${new URL(app.url).pathname.slice(1)} SET`),
    );
    const { bad, takeBack, dump, capture } = withUndo({ ...app, capture: await app.start() });
    // A `json` column comes back without its white space.
    const expected = (await dump("posts")).map((row) =>
      row.replace(/" \{""a"".*?\} "/, (json) => json.replaceAll(" ", "")),
    );

    const toNull = COLUMNS.map(([, value], n) => `c${n} = ${value === "DEFAULT" ? value : "NULL"}`);
    for (const mistake of [`UPDATE posts SET ${toNull}`, "DELETE FROM posts"]) {
      await capture.flush();
      await bad(mistake);
      expect(await takeBack()).toEqual({ undone: [expect.anything()], conflicts: [] });
      expect(await dump("posts")).toEqual(expected);
    }
  });

  test("never writes a secret's placeholder, and says what it has left", async () => {
    const { bad, takeBack, sql } = await setUp(
      `CREATE TABLE posts (id int PRIMARY KEY, title text, pin text, token text DEFAULT 'new', settings jsonb);
      INSERT INTO posts SELECT id, 'a', 'pin', 'token', '{"theme": "dark", "key": "k"}' FROM generate_series(1, 2) id`,
      { secret: "s", types: { Post: { redact: ["pin"], omit: ["token", "settings.key"] } } },
    );
    await bad(`UPDATE posts SET title = 'b', pin = 'changed', settings = settings || '{"theme": "light"}' WHERE id = 1;
      DELETE FROM posts WHERE id = 2`);
    const { notRestored } = await takeBack();
    expect(notRestored.map(({ id, fields }) => [id, ...fields.sort()]).sort()).toEqual([
      ["1", "pin", "settings"],
      ["2", "pin", "settings", "token"],
    ]);
    expect(await sql("SELECT * FROM posts ORDER BY id")).toEqual([
      { id: 1, title: "a", pin: "changed", token: "token", settings: { theme: "light", key: "k" } },
      { id: 2, title: "a", pin: null, token: "new", settings: { theme: "dark" } },
    ]);
  });

  describe.runIf(byTier({ narrow: false, full: true }))("in harder cases,", () => {
    test("keeps a later edit, although both have changed a generated column", async () => {
      const { bad, takeBack, sql } = await setUp(SHOP, { tables: SHOP_TABLES });
      await bad("UPDATE lines SET price = 0.5 WHERE order_id = 2");
      await sql("UPDATE lines SET count = 3");
      await takeBack();
      expect(await sql("SELECT price, total FROM lines WHERE order_id = 2")).toEqual([
        { price: "5", total: "15" },
      ]);
    });

    test.each([
      ["lines", "INSERT INTO lines VALUES (3, 1, 1, 1)"],
      ["notes", "INSERT INTO notes VALUES (3)"],
    ])("does not cascade to %s that were added later", async (table, later) => {
      const { bad, takeBack, sql, dump } = await setUp(SHOP, { tables: SHOP_TABLES });
      await bad("INSERT INTO orders (code) VALUES ('c'); UPDATE lines SET price = 0");
      await sql(later);
      const before = await dump("orders", "lines", "notes");
      expect(await takeBack()).toEqual({
        undone: [],
        conflicts: [{ type: "Order", id: "3", fields: [], reason: `rows of ${table} refer to it` }],
      });
      expect(await dump("orders", "lines", "notes")).toEqual(before);
    });

    test.each([
      [
        "a parent that has gone",
        "DELETE FROM lines WHERE order_id = 2",
        "DELETE FROM orders WHERE id = 2",
        "lines_order_id_fkey",
      ],
      [
        "a unique value that is taken",
        "DELETE FROM orders WHERE id = 2",
        "INSERT INTO orders (code) VALUES ('b')",
        "orders_code_key",
      ],
    ])("names the constraint for %s", async (_, mistake, later, constraint) => {
      const { bad, takeBack, sql, dump } = await setUp(SHOP, { tables: SHOP_TABLES });
      await bad(`${mistake}; UPDATE lines SET price = 0`);
      await sql(later);
      const before = await dump("orders", "lines");
      await expect(takeBack()).rejects.toMatchObject({
        code: "CONFLICT",
        message: expect.stringContaining(constraint),
      });
      expect(await dump("orders", "lines")).toEqual(before);
    });

    test("names a required column that it cannot fill, also in a dry run", async () => {
      const { bad, takeBack } = await setUp(
        `${ONE_POST}; ALTER TABLE posts ALTER body SET NOT NULL`,
        { types: { Post: { omit: ["body"] } } },
      );
      await bad("DELETE FROM posts");
      await expect(takeBack({ dryRun: true })).rejects.toMatchObject({
        code: "INVALID_VALUE",
        path: "/body",
        record: { id: "1" },
        message: expect.stringContaining("the column body of posts is required"),
      });
    });

    test("does not delete a row because its trail begins with an update", async () => {
      const { bad, takeBack, history, dump } = await setUp(ONE_POST);
      await history.of("Post", 1).erase();
      await bad("UPDATE posts SET title = 'b'");
      expect((await takeBack()).conflicts).toEqual([
        expect.objectContaining({ id: "1", reason: expect.stringContaining("was there before") }),
      ]);
      expect(await dump("posts")).toEqual(["posts(1,b,a)"]);
    });

    test("refuses a row that is not as its history says", async () => {
      const { bad, takeBack, sql, dump } = await setUp(ONE_POST);
      await bad("UPDATE posts SET title = 'b'");
      await sql(
        `UPDATE posts SET title = 'unseen'; DELETE FROM revisions_capture.queue WHERE new_row LIKE '%unseen%'`,
      );
      expect((await takeBack()).conflicts).toEqual([
        { type: "Post", id: "1", fields: ["title"], reason: "its row is not as its history says" },
      ]);
      expect(await dump("posts")).toEqual(["posts(1,unseen,a)"]);
    });

    test.each([
      ["body", "posts(1,a,racing)", 0],
      ["title", "posts(1,racing,a)", 1],
    ])(
      "waits for an open transaction that changes the %s, and does not lose that",
      async (column, row, conflicts) => {
        const { bad, takeBack, dump, url, sql } = await setUp(ONE_POST);
        await bad("UPDATE posts SET title = 'b'");
        const rival = await connectTo(url);
        await rival.query(`BEGIN; UPDATE posts SET ${column} = 'racing'`);
        const undoing = takeBack();
        const waiting =
          "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        await expect.poll(() => sql(waiting), { timeout: 20_000 }).toHaveLength(1);
        await rival.query("COMMIT");
        expect((await undoing).conflicts).toHaveLength(conflicts);
        expect(await dump("posts")).toEqual([row]);
      },
    );

    test("says when a trigger has changed a value, and then finds nothing left to do", async () => {
      const { bad, takeBack, dump } = await setUp(`${ONE_POST};
        CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.body := OLD.body || ''+''; RETURN NEW; END';
        CREATE TRIGGER touch BEFORE UPDATE ON posts FOR EACH ROW EXECUTE FUNCTION touch()`);
      await bad("UPDATE posts SET title = 'b'");
      expect((await takeBack()).notRestored).toEqual([{ type: "Post", id: "1", fields: ["body"] }]);
      expect(await takeBack()).toEqual(NOTHING);
      expect(await dump("posts")).toEqual(["posts(1,a,a++)"]);
    });

    test("writes nothing if a trigger skips a write", async () => {
      const { bad, takeBack, dump } = await setUp(`${ONE_POST};
        CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
        CREATE TRIGGER keep BEFORE DELETE ON posts FOR EACH ROW EXECUTE FUNCTION keep()`);
      await bad("UPDATE posts SET title = 'b'; INSERT INTO posts VALUES (2)");
      await expect(takeBack()).rejects.toMatchObject({ code: "CONFLICT", record: { id: "2" } });
      expect(await dump("posts")).toEqual(["posts(1,b,a)", "posts(2,,)"]);
    });

    test("brings a row back into a table that has been altered since", async () => {
      const { bad, takeBack, sql, dump } = await setUp(ONE_POST);
      await bad("DELETE FROM posts");
      await sql("ALTER TABLE posts DROP body, ADD stars int NOT NULL DEFAULT 5");
      expect((await takeBack()).notRestored).toEqual([
        { type: "Post", id: "1", fields: ["body", "stars"] },
      ]);
      expect(await dump("posts")).toEqual(["posts(1,a,5)"]);
    });

    test("keeps the microseconds from before a scrub, and the scrubbed column of the row", async () => {
      const { bad, takeBack, history, dump } = await setUp(
        `${ONE_POST}; ALTER TABLE posts ADD at timestamptz DEFAULT '2024-03-01 00:00:00.000001Z'`,
      );
      const before = await dump("posts");
      await scrub(history, { type: "Post", fields: ["body"] });
      await bad("UPDATE posts SET at = now()");
      await takeBack();
      expect(await dump("posts")).toEqual(before);
    });

    test("takes odd names, partitions and thousands of rows", async () => {
      const table = `"a ""b""; $1"`;
      const { bad, takeBack, dump } = await setUp(
        `CREATE TABLE ${table} (given text, "t'" int, texts text, PRIMARY KEY ("t'", given)) PARTITION BY HASH ("t'");
        CREATE TABLE p0 PARTITION OF ${table} FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE p1 PARTITION OF ${table} FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        INSERT INTO ${table} SELECT '"'')--', n, n FROM generate_series(1, 3000) n`,
        { tables: { [table]: "Post" } },
      );
      const before = await dump("p0", "p1");
      await bad(
        `UPDATE ${table} SET texts = NULL; DELETE FROM p0; INSERT INTO ${table} VALUES ('new', 0)`,
      );
      expect((await takeBack()).undone).toHaveLength(3001);
      expect(await dump("p0", "p1")).toEqual(before);
    });

    test("names its own actor through the app's pool", async () => {
      const app = await createApp(ONE_POST);
      const { Pool } = withActor(app.history, pg);
      const pool = new Pool({ connectionString: app.url, max: 1 });
      onTestFinished(() => pool.end());
      const { bad, takeBack, history, trail } = withUndo({
        ...app,
        capture: await app.start({ url: undefined, pool }),
      });
      await bad("UPDATE posts SET title = 'b'");
      await history.run({ actor: "outer", origin: "admin" }, () => takeBack({ actor: "ann" }));
      expect((await trail(1)).at(-1)).toMatchObject({
        actor: "ann",
        origin: "admin",
        meta: { undo: true },
      });
    });

    test("is refused without `capture`, without the app's rules, and for a type that is not captured", async () => {
      const storage = memoryStorage();
      const { bad, takeBack, history, capture, start } = await setUp(ONE_POST, {
        storage,
        types: { Post: { omit: ["body"] } },
      });
      await bad("DELETE FROM posts");
      await capture.flush();
      await expect(takeBack({ capture: undefined })).rejects.toMatchObject({ option: "capture" });

      const script = createHistory({ storage });
      const own = await start({ history: script, tables: undefined, setup: false });
      await expect(undo(script, { actor: "bad" }, { capture: own })).rejects.toThrow(
        "which this history lacks",
      );

      await history.store({ id: 1 }, { type: "Note", actor: "bad" });
      await expect(takeBack()).rejects.toThrow("a Note, which this capture does not record");
    });
  });

  test("a type's meta is on captured revisions, and an extractor that throws loses no change", async () => {
    const meta = ({ title }) => ({ initial: title[0], transaction: "not this" });
    const { sql, capture, trail, errors } = await setUp(ONE_POST, { types: { Post: { meta } } });
    await sql("UPDATE posts SET title = NULL; UPDATE posts SET title = 'b'; DELETE FROM posts");
    await capture.flush();
    const revisions = await trail(1);
    expect(revisions.map(({ meta }) => meta.initial)).toEqual(["a", undefined, "b", "b"]);
    expect(revisions[3].meta.transaction).toBe(revisions[1].meta.transaction);
    expect(errors).toEqual([
      expect.objectContaining({ message: expect.stringContaining("meta extractor threw") }),
    ]);
  });
});
