import { createHistory } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import * as mongodb from "../../capture/test/mongodb/support.js";
import * as postgres from "../../capture/test/postgres/support.js";
import { BIN, file, revtrail, start, useFolder } from "./support.js";

useFolder();

function commandOn(url) {
  const history = createHistory({ storage: url });
  onTestFinished(() => history.close());
  return {
    run: (command) => revtrail(`capture ${command}`, { env: { REVTRAIL_URL: url } }),
    recorded: async (id) =>
      (await history.of("Post", id).list({ order: "oldest" })).map(({ data }) => data),
  };
}

describe.runIf(servers.postgres)("revtrail capture", () => {
  test("sets a table up, records until it is stopped, and takes capture off again", async () => {
    const { url, sql } = await postgres.createApp();
    const { run, recorded } = commandOn(url);
    const worker = start(BIN, ["capture", "--table", "posts=Post"], { REVTRAIL_URL: url });
    onTestFinished(() => void worker.child.kill());
    await expect
      .poll(() => worker.output.err, { timeout: 60_000 })
      .toContain("Recording changes in");
    await sql("INSERT INTO posts VALUES (1, 'a')");
    await expect.poll(() => recorded(1), { timeout: 60_000 }).toEqual([{ id: 1, title: "a" }]);
    expect((await run("flush")).code).toBe(0); // it waits for the worker's baseline
    worker.child.kill("SIGTERM");
    expect(await worker.done).toMatchObject({ code: 0, out: "" });

    await sql("UPDATE posts SET title = 'b'");
    expect((await run("status")).out).toMatch(
      /^Waiting: 1 change, the oldest since \S+Z\nFailed: {2}0 changes\n$/,
    );
    expect(await run("remove posts")).toMatchObject({
      code: 0,
      err: expect.stringContaining("1 change"),
    });
    await sql("UPDATE posts SET title = 'never'");
    expect(JSON.parse((await run("flush --json")).out)).toEqual({
      waiting: 0,
      failed: 0,
      oldest: null,
    });
    expect((await recorded(1)).map(({ title }) => title)).toEqual(["a", "b"]);
  });

  test("prints a migration with the config's rules, and records nothing without them", async () => {
    const { url, sql } = await postgres.createApp();
    const { run, recorded } = commandOn(url);
    const config = `--config ${file("omit.mjs", 'export default { types: { Post: { omit: ["title"] } } }')}`;
    await sql((await run(`migration --table posts=Post ${config}`)).out);
    await sql("INSERT INTO posts VALUES (1, 's3cret')");
    expect(await run("flush")).toMatchObject({
      code: 2,
      err: expect.stringContaining("omit /title"),
    });
    expect((await run(`baseline posts ${config}`)).code).toBe(0);
    expect(await recorded(1)).toEqual([{ id: 1 }]);
    await sql((await run("migration --table posts=Post --down")).out);
    expect(await run("status")).toMatchObject({
      code: 2,
      err: expect.stringContaining("does not exist"),
    });
  });

  test("exits with 1 while a change is set aside", async () => {
    const { url, sql } = await postgres.createApp();
    await sql("INSERT INTO posts VALUES (1, repeat('x', 5000000))");
    expect(await commandOn(url).run("flush --table posts=Post")).toMatchObject({
      code: 1,
      out: "Waiting: 0 changes\nFailed:  1 change\n",
      err: expect.stringContaining("cannot be recorded"),
    });
  });
});

test.runIf(servers.mongodbReplicaSet && servers.postgres)(
  "it records a collection into another database",
  async () => {
    const { url, posts } = await mongodb.createApp();
    const { run, recorded } = commandOn(await postgres.createDatabase());
    await posts.insertOne({ _id: 1 });
    expect((await run(`flush --database ${url} --table posts=Post`)).code).toBe(0);
    expect(await recorded(1)).toEqual([{ _id: 1 }]);
  },
);

test.each([
  ["capture --url memory:", "where they are lost"],
  ["capture --url sqlite:never.db", "--database"],
  ["capture --table posts", "name=Type"],
  ["capture remove", "Name the table"],
  ["capture status --table posts=Post", "takes no --table"],
  ["capture migration", "Name each table"],
  ["capture stop", "Allowed choices"],
])("`revtrail %s` is refused", async (command, reason) => {
  expect(await revtrail(command)).toMatchObject({
    code: 2,
    out: "",
    err: expect.stringContaining(reason),
  });
});
