import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { createApp, createCapturedApp } from "./support.js";

const golden = (name) => readFileSync(new URL(`golden/${name}`, import.meta.url), "utf8");

// Apps keep that SQL in their migrations, and its functions stay in their databases.
test.runIf(servers.postgres).each([
  [false, "schema-1.sql"],
  [true, "schema-1.sql"],
  [false, "schema-2.sql"],
  [true, "schema-2.sql"],
])("a worker with setup: %s runs on the migration %s", async (setup, migration) => {
  const { sql, start, trail, errors } = await createApp(
    `CREATE TABLE posts (id int PRIMARY KEY, title text, token text);
     INSERT INTO posts VALUES (1, 'Old', 's3cret');
     ${golden(migration)}`,
    { types: { Post: { omit: ["token"] } } },
  );
  await sql("SET revtrail.actor = 'user:7'; UPDATE posts SET title = 'New'");
  await (await start({ setup })).flush();

  expect(errors).toEqual([]);
  expect((await trail(1)).map(({ actor, data }) => [actor, data])).toEqual([
    [null, { id: 1, title: "Old" }],
    ["user:7", { id: 1, title: "New" }],
  ]);
});

// Changes may be waiting in the queue when an app is upgraded.
test.runIf(servers.postgres)("entries in the queue's first layout are recorded", async () => {
  const { sql, capture, trail } = await createCapturedApp();
  await sql(golden("queue-1.sql"));
  await capture.flush();

  const at = new Date("2024-03-01T09:30:00.123Z");
  const first = { id: "7", title: 'Say "hi"', tags: ["a", null], at };
  expect(await trail(7)).toMatchObject([
    { event: "create", actor: "user:7", at: new Date("2024-03-01T10:00Z"), data: first },
    {
      event: "update",
      actor: "staff:1",
      meta: { ticket: 1 },
      data: { ...first, tags: [null, "b"] },
    },
    { event: "delete", actor: null, meta: { exact: { "/at": "2024-03-01 09:30:00.123456+00" } } },
  ]);
});
