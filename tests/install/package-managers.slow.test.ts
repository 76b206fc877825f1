import { beforeAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { asInCheckout, manifest, subpaths } from "./app.js";
import { appInstalledBy, PACKAGE_MANAGERS } from "./package-managers.js";

describe.each(Object.keys(PACKAGE_MANAGERS))("installed by %s", (name) => {
  let app;
  beforeAll(async () => {
    app = await appInstalledBy(name, [asInCheckout("pg")]);
    app.copy("store-and-find.js");
  });

  test("every subpath loads by import and by require, with the same exports", async () => {
    app.copy("list-exports.js");
    const { imported, required } = JSON.parse(await app.node(["list-exports.js", ...subpaths]));
    expect(imported["revtrail/memory"]).toEqual(["memoryStorage"]);
    expect(required).toEqual(imported);
  });

  test.skipIf(!servers.postgres)("an app stores in Postgres", async () => {
    const output = await app.node(["store-and-find.js", servers.postgres, freshNamespace()]);
    expect(output).toBe("Hello by user:7\n");
  });

  test("the command runs", async () => {
    const how = name === "pnpm" ? "exec" : "run";
    expect(await app.manager([how, "revtrail", "--version"])).toContain(`${manifest.version}\n`);
  });
});
