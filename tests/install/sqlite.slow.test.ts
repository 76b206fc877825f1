import { installSqliteDriver } from "@revtrail/test-servers";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { sqliteUrl } from "../support/sqlite.js";
import { asInCheckout, emptyApp, tarball } from "./app.js";

const ADDON = "build/Release/better_sqlite3.node";

describe.skipIf(!servers.sqlite)("an app with better-sqlite3", () => {
  const app = emptyApp();
  const addon = join(app.folder, "node_modules/better-sqlite3", ADDON);
  /** Stands for the driver's install script, which would compile the same file again. */
  const copyAddon = async () => cpSync(join(await installSqliteDriver(), ADDON), addon);

  beforeAll(async () => {
    const packages = ["better-sqlite3", "@types/better-sqlite3"].map(asInCheckout);
    await app.npm(["install", "--ignore-scripts", await tarball(), ...packages]);
    app.copy("check-storage.js");
    app.copy("store-and-find.js");
  });

  test("is told how to compile the driver, if its install script was skipped", async () => {
    rmSync(addon, { force: true });
    await expect(app.node(["store-and-find.js", "sqlite:history.db", "posts"])).rejects.toThrow(
      "npm rebuild better-sqlite3",
    );
  });

  test("stores through the ES module build, and the command reads that", async () => {
    await copyAddon();
    const output = await app.node(["store-and-find.js", "sqlite:history.db", "revisions"]);
    expect(output).toBe("Hello by user:7\n");
    const verdict = await app.run(app.bin("revtrail"), ["verify", "--json"], {
      REVTRAIL_URL: "sqlite:history.db",
    });
    expect(JSON.parse(verdict)).toMatchObject({ ok: true, checked: 1 });
  });

  test("passes the conformance suite with the CommonJS build", async () => {
    await copyAddon();
    const report = JSON.parse(await app.node(["check-storage.js", "sqlite", sqliteUrl()]));
    expect(report).toMatchObject({ failed: [], skipped: [] });
    expect(report.passed).not.toEqual([]);
  });

  test("can lend a Database, and get its type back in a transaction", async () => {
    await copyAddon();
    app.write({
      "app.ts": `import Database from "better-sqlite3";
        import { createHistory } from "revtrail";
        import { sqliteStorage } from "revtrail/sqlite";
        const history = createHistory({ storage: sqliteStorage({ database: new Database(":memory:") }) });
        console.log(await history.transaction(({ database }: { database: Database.Database }) => database.memory));`,
    });
    await app.tsc(["--strict", "--module", "nodenext", "--target", "es2022", "app.ts"]);
    expect(await app.node(["app.js"])).toBe("true\n");
  });
});

test("an app that has an older better-sqlite3 for its own use can still install revtrail", async () => {
  const app = emptyApp();
  await app.npm(["install", "--ignore-scripts", "better-sqlite3@9"]);
  await app.npm(["install", "--ignore-scripts", await tarball()]);
  app.copy("store-and-find.js");
  expect(await app.node(["store-and-find.js", "memory:", "posts"])).toBe("Hello by user:7\n");
});
