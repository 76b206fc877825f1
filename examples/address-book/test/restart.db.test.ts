import { randomUUID } from "node:crypto";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { startApp } from "./start-app.js";

/** The app uses the default table, so it gets a database to itself. */
async function freshDatabase() {
  const name = `t_${randomUUID().replaceAll("-", "")}`;
  const client = new pg.Client(servers.postgres);
  await client.connect();
  onTestFinished(async () => {
    await client.query(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`).finally(() => client.end());
  });
  await client.query(`CREATE DATABASE ${name}`);
  return Object.assign(new URL(servers.postgres), { pathname: name }).href;
}

test.skipIf(!servers.postgres)("contacts in Postgres outlive a restart", async () => {
  const env = { REVTRAIL_URL: await freshDatabase(), SAMPLE_DATA: "" };
  const before = await startApp(env);
  onTestFinished(() => before.stop());
  expect((await before.call("GET", "")).body).toEqual([]);
  const id = await before.seed({ name: "Front desk" }, { name: "Reception", actor: "user:7" });
  expect(await before.stop()).toBe(0);

  const after = await startApp(env);
  onTestFinished(() => after.stop());
  expect((await after.call("GET", "")).body).toMatchObject([{ id, data: { name: "Reception" } }]);
  expect(await after.revisions(id)).toMatchObject([
    { actor: "user:7", changes: [{ path: "/name", old: "Front desk", value: "Reception" }] },
    { actor: "reception" },
  ]);
});

test.skipIf(!servers.postgres)("two servers that start together write one sample", async () => {
  const env = { REVTRAIL_URL: await freshDatabase(), SAMPLE_DATA: "1" };
  const apps = await Promise.all([startApp(env), startApp(env)]);
  for (const app of apps) onTestFinished(() => app.stop());
  const { body } = await apps[0].call("GET", "");
  expect(body.map(({ number }) => number).sort()).toEqual([1, 2, 2, 3, 5]);
});
