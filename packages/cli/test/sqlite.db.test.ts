import { existsSync } from "node:fs";
import { join } from "node:path";
import { sqliteSchema } from "revtrail/sqlite";
import { describe, expect, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { EXIT } from "../src/failure.js";
import { folder, jsonLines, parseLines, revtrail, useFolder } from "./support.js";

useFolder();

describe.skipIf(!servers.sqlite)("on SQLite", () => {
  test("what one command stores at a relative path, the next one reads", async () => {
    const env = { REVTRAIL_URL: "sqlite:posts.db" };
    const input = jsonLines([1, 2].map((n) => ({ id: 1, n })));
    expect(await revtrail("store --type Post", { env, input })).toMatchObject({ code: 0 });
    expect(existsSync(join(folder, "posts.db"))).toBe(true);

    const [log, otherNamespace] = await Promise.all([
      revtrail("log Post 1 --json", { env }),
      revtrail("verify --namespace audit", { env }),
    ]);
    expect(parseLines(log.out)).toMatchObject([{ number: 2 }, { number: 1 }]);
    expect(otherNamespace).toMatchObject({
      code: EXIT.notFound,
      err: expect.stringContaining("no table of revisions in sqlite:posts.db (namespace audit)"),
    });
  });

  test("a mistyped path does not pass for an empty history, and no file is created", async () => {
    expect(await revtrail("find --url sqlite:psots.db")).toMatchObject({
      code: EXIT.storage,
      err: expect.stringContaining("psots.db: there is no such file"),
    });
    expect(existsSync(join(folder, "psots.db"))).toBe(false);
  });

  test("`schema` prints SQLite's migration, and refuses the flags for Postgres", async () => {
    const [printed, refused] = await Promise.all(
      ["--index-data", "--append-only"].map((flag) => revtrail(`schema --url sqlite:a.db ${flag}`)),
    );
    expect(printed.out).toBe(sqliteSchema({ indexData: true }));
    expect(refused).toMatchObject({ code: EXIT.usage, out: "" });
  });
});
