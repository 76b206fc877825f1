import { spawnSync } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { conformanceTests } from "@revtrail/conformance";
import { memoryStorage } from "@revtrail/memory";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

test("the suite runs under node:test, which reports the broken rule and the skipped ones", async () => {
  const folder = await mkdtemp(join(tmpdir(), "revtrail-conformance-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const outfile = join(folder, "suite.mjs");
  // Bundled from source, so that the test needs no build before it.
  await build({
    stdin: {
      resolveDir: path("."),
      contents: `
        import { test } from "node:test";
        import { conformanceTests } from "../src/index.ts";
        import { memoryStorage } from "../../adapters/memory/src/index.ts";

        const close = async () => { throw new Error("still busy"); };
        const subject = { create: () => ({ ...memoryStorage(), close }), destroy() {} };
        for (const { name, run } of conformanceTests(subject)) test(name, run);`,
    },
    alias: { "@revtrail/core": path("../../packages/core/src/index.ts") },
    bundle: true,
    platform: "node",
    format: "esm",
    outfile,
  });

  const { status, stdout } = spawnSync(
    process.execPath,
    ["--test", "--test-reporter=tap", outfile],
    {
      encoding: "utf8",
      timeout: 100_000,
    },
  );
  // That storage has every optional method except `transaction`.
  const names = conformanceTests({ create: memoryStorage }).map(({ name }) => name);
  const skipped = names.filter((name) => name.startsWith("transaction"));
  expect(stdout).toContain(`# pass ${names.length - skipped.length - 1}\n`);
  expect(stdout).toContain(`# skipped ${skipped.length}\n`);
  for (const name of skipped) {
    expect(stdout).toContain(`- ${name} # SKIP The storage has no transaction method\n`);
  }
  expect(stdout).toMatch(/not ok \d+ - close: is safe to call twice[^]*still busy/);
  expect(status).toBe(1);
});
