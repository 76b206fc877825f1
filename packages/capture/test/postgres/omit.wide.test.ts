// The trigger applies `omit` rules in SQL. Core's own result for the same row is the reference.
import fc from "fast-check";
import { createHistory } from "revtrail";
import { describe, expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { byTier } from "../../../../tests/support/tiers.js";
import { createApp, createCapturedApp } from "./support.js";

const key = fc.constantFrom("a", "b", "a.b", "0", "é", 'q"/~', "(");
const { document } = fc.letrec((tie) => ({
  document: fc.oneof(
    { maxDepth: 4 },
    fc.constant("leaf"),
    fc.array(tie("document"), { minLength: 1, maxLength: 2 }),
    fc.dictionary(key, tie("document"), { minKeys: 1, maxKeys: 3, noNullPrototype: true }),
  ),
}));
const steps = fc.array(fc.oneof(key, fc.constantFrom("*", "**")), { maxLength: 3 });
const rule = fc.oneof(
  fc.tuple(fc.constantFrom("a", "b", "*", "**"), steps, key).map(([first, rest, last]) => {
    const escaped = [first, ...rest, last].map((step) =>
      step.replaceAll("~", "~0").replaceAll("/", "~1"),
    );
    return `/${escaped.join("/")}`;
  }),
  fc
    .array(fc.constantFrom("a", "b", "0"), { minLength: 1, maxLength: 3 })
    .map((keys) => keys.join(".")),
  fc.constantFrom("**.a", "a.*.b", "b.*"),
);

describe.runIf(servers.postgres)("omitted values", () => {
  test("are exactly the ones that are missing from the queue, for random rules and documents", async () => {
    const { sql, start } = await createApp(
      "CREATE TABLE posts (id int PRIMARY KEY, a json, b jsonb)",
    );
    const row = fc.record({ a: document, b: document }, { noNullPrototype: true });
    let id = 0;
    let omittedCount = 0;

    async function check(omit, rows) {
      const options = { storage: "memory:", types: { Post: { omit } } };
      const [history, reference] = [createHistory(options), createHistory(options)];
      await sql("TRUNCATE posts; DROP SCHEMA IF EXISTS revisions_capture CASCADE");
      const capture = await start({ history });
      await capture.flush();
      for (const shape of rows) {
        let count = 0;
        const record = {
          id: ++id,
          ...JSON.parse(JSON.stringify(shape).replaceAll("leaf", () => `<${count++}>`)),
        };
        await sql("INSERT INTO posts VALUES ($1, $2, $3)", [
          id,
          JSON.stringify(record.a),
          JSON.stringify(record.b),
        ]);
        const [{ new_row }] = await sql("SELECT new_row FROM revisions_capture.queue");
        const { data } = (await reference.store(record, { type: "Post" })).revision;

        const leavesOf = (text) => (text.match(/<\d+>/g) ?? []).sort();
        expect(leavesOf(new_row)).toEqual(leavesOf(JSON.stringify(data)));
        omittedCount += count - leavesOf(new_row).length;
        await capture.flush();
        expect((await history.of("Post", id).newest()).data).toEqual(data);
      }
      await capture.close();
    }

    const numRuns = byTier({ narrow: 8, full: 120 });
    const rules = fc.array(rule, { minLength: 1, maxLength: 3 });
    const rows = fc.array(row, { minLength: 6, maxLength: 6 });
    await fc.assert(fc.asyncProperty(rules, rows, check), {
      seed: 13,
      numRuns,
      endOnFailure: true,
    });
    expect(omittedCount).toBeGreaterThan(numRuns);
  });

  test("reach neither the queue nor the failed changes, through any kind of statement", async () => {
    const { sql, capture, trail } = await createCapturedApp(
      "CREATE TABLE posts (id int PRIMARY KEY, password text, settings json, keys jsonb[], body text)",
      { types: { Post: { omit: ["password", "settings.token", "keys.token", "**.later"] } } },
    );
    const values = String.raw`'s3cret', '{"t\u006fken": "s3cret", "theme": 1}', ARRAY['{"token": "s3cret"}'::jsonb]`;
    await sql(`INSERT INTO posts VALUES (1, ${values}, 'a'), (2, ${values}, repeat('x', 5000000));
      UPDATE posts SET body = 'b', password = 's3cret too' WHERE id = 1;
      ALTER TABLE posts ADD later text DEFAULT 's3cret'; DELETE FROM posts WHERE id = 1; TRUNCATE posts`);
    const count = (table, text) =>
      sql(`SELECT count(*)::int FROM revisions_capture.${table} t WHERE t::text LIKE $1`, [
        `%${text}%`,
      ]);

    expect([await count("queue", "theme"), await count("queue", "s3cret")]).toEqual([
      [{ count: 5 }],
      [{ count: 0 }],
    ]);
    await capture.flush();
    expect([await count("failed", "theme"), await count("failed", "s3cret")]).toEqual([
      [{ count: 2 }],
      [{ count: 0 }],
    ]);
    expect((await trail(1))[1].data).toEqual({
      id: 1,
      settings: { theme: 1 },
      keys: [{}],
      body: "b",
    });
  });

  test("leave no note in meta.exact, and neither do redacted ones", async () => {
    const { sql, capture, trail } = await createCapturedApp(
      "CREATE TABLE posts (id int PRIMARY KEY, born timestamptz, card jsonb)",
      { secret: "a long random text", types: { Post: { redact: ["born", "card.number"] } } },
    );
    await sql(
      `INSERT INTO posts VALUES (1, '2000-01-01 00:00:00.000001Z', '{"number": 12345678901234567890}')`,
    );
    await capture.flush();
    const [{ data, meta }] = await trail(1);
    expect([data.born, data.card.number]).toEqual(
      Array(2).fill(expect.stringMatching(/^\[redacted /)),
    );
    expect(meta.exact).toBeUndefined();
  });
});
