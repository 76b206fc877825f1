import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { createCapturedApp } from "./support.js";

// Changes may be waiting in the queue when an app is upgraded.
test.runIf(servers.postgres)("entries in the queue's first layout are recorded", async () => {
  const { sql, capture, trail } = await createCapturedApp();
  await sql(readFileSync(new URL("golden/queue-1.sql", import.meta.url), "utf8"));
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
