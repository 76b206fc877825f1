import { build } from "esbuild";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { newPostgresDatabase } from "../orms/databases.js";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { appWith, asInCheckout, newFolder } from "./app.js";

let app;
beforeAll(async () => {
  app = await appWith([asInCheckout("pg")]);
});

async function bundle(contents, options) {
  const stdin = { contents, resolveDir: app.folder };
  const { outputFiles, warnings } = await build({
    stdin,
    bundle: true,
    logLevel: "silent",
    ...options,
  });
  expect(warnings).toEqual([]);
  return outputFiles?.[0].text;
}

// For a browser, esbuild refuses any import of a Node module.
const forBrowser = (contents) =>
  bundle(contents, { platform: "browser", format: "esm", minify: true, write: false });

test.each([
  ["import", 'export * from "revtrail/core"; export * from "revtrail/memory";'],
  ["require", 'module.exports = [require("revtrail/core"), require("revtrail/memory")];'],
])("core and memory bundle for a browser by %s", async (_, contents) => {
  expect(await forBrowser(contents)).toContain("memoryStorage");
});

test("a bundle leaves out the parts of core that the app does not import", async () => {
  const whole = await forBrowser('export * from "revtrail/core";');
  const part = await forBrowser('export { shortId } from "revtrail/core";');
  expect(part.length).toBeLessThan(whole.length / 4);
});

test.skipIf(!servers.postgres)("the CommonJS build bundles and runs with only pg", async () => {
  const outfile = join(newFolder(), "app.cjs");
  await bundle(
    `const { bsonCodecs } = require("revtrail/mongodb");
     const history = require("revtrail").createHistory({ namespace: "${freshNamespace()}", codecs: bsonCodecs });
     history.store({ id: 1 }, { type: "Post" })
       .then(({ revision }) => console.log(revision.event))
       .finally(() => history.close());`,
    { platform: "node", outfile },
  );
  expect(await app.node([outfile], { REVTRAIL_URL: servers.postgres })).toBe("create\n");
});

test.skipIf(!servers.postgres)("capture bundles and runs with only pg", async () => {
  const outfile = join(newFolder(), "app.cjs");
  await bundle(
    `const { capturePostgres, withActor } = require("revtrail/capture");
     const url = process.env.REVTRAIL_URL;
     const history = require("revtrail").createHistory();
     const pool = new (withActor(history, require("pg")).Pool)({ connectionString: url });
     capturePostgres(history, { url, tables: { posts: "Post" } }).then(async (capture) => {
       await history.run({ actor: "user:7" }, () => pool.query("INSERT INTO posts VALUES (1)"));
       await capture.flush();
       console.log((await history.of("Post", 1).newest()).actor);
       await Promise.all([history.close(), pool.end()]);
     });`,
    { platform: "node", outfile },
  );
  expect(await app.node([outfile], { REVTRAIL_URL: await newPostgresDatabase() })).toBe("user:7\n");
});

test("capture's types need no other driver", async () => {
  await app.npm(["install", asInCheckout("@types/node")]);
  app.write({ "capture.ts": 'export * from "revtrail/capture";' });
  expect(await app.tsc(["--strict", "--module", "nodenext", "--noEmit", "capture.ts"])).toBe("");
});
