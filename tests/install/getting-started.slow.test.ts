import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { createDatabase } from "../../packages/capture/test/postgres/support.js";
import { root } from "../support/run.js";
import { servers } from "../support/servers.js";
import { emptyFolder, tarball } from "./app.js";

const page = readFileSync(join(root, "docs/getting-started.md"), "utf8");
const blocks = Array.from(page.matchAll(/^```(\w+)\n([^]*?)^```$/gm), ([, kind, text]) => ({
  kind,
  text,
}));

const withoutIdsAndTimes = (text) => text.replace(/^[a-z2-7]{12} \S+Z /gm, "");

async function expectViewer(app, env) {
  const ui = spawn(app.bin("revtrail"), ["ui"], { env: { ...process.env, ...env } });
  try {
    const [address] = await once(ui.stdout, "data");
    const activity = await (await fetch(`${String(address).trim()}?actor=ben`)).text();
    const [, link] = /href="([^"]*)">Whole transaction/.exec(activity);
    const transaction = await (await fetch(new URL(link, String(address)))).text();
    expect(transaction).toMatch(/Tea.*Mug|Mug.*Tea/);
  } finally {
    ui.kill();
  }
}

test.runIf(servers.postgres)("the getting-started page works as it is written", async () => {
  const app = emptyFolder();
  copyFileSync(await tarball(), join(app.folder, basename(await tarball())));
  const url = await createDatabase();
  // With `npm_config_yes=false`, npx never fetches a package.
  const env = {
    npm_config_yes: "false",
    npm_config_audit: "false",
    npm_config_prefer_offline: "true",
  };
  let output;

  for (const { kind, text } of blocks) {
    if (kind === "js") app.write({ "app.mjs": text });
    else if (kind === "text") expect(withoutIdsAndTimes(output)).toBe(withoutIdsAndTimes(text));
    else if (text === "npx revtrail ui\n") await expectViewer(app, env);
    else {
      const script = text
        .replace("postgres://localhost/app", url)
        .replace("revtrail undo", "$& --yes");
      output = await app.run("sh", ["-ec", script], env);
      if (script.includes("export REVTRAIL_URL=")) env.REVTRAIL_URL = url;
    }
  }
  expect(output).toContain("price: 450");
});
