import { spawnSync } from "node:child_process";
import { conformanceTests } from "@revtrail/conformance";
import { memoryStorage } from "@revtrail/memory";
import { expect, test } from "vitest";

const program = `
  import { test } from "node:test";
  import { conformanceTests } from "revtrail/conformance";
  import { memoryStorage } from "revtrail/memory";

  const close = async () => { throw new Error("still busy"); };
  const subject = { create: () => ({ ...memoryStorage(), close }), destroy() {} };
  for (const { name, run } of conformanceTests(subject)) test(name, run);`;

test("the suite runs under node:test, which reports the broken rule and the skipped ones", () => {
  // From the repository's root, "revtrail" is the built package.
  const { status, stdout } = spawnSync(
    process.execPath,
    ["--test-reporter=tap", "--input-type=module", "--eval", program],
    { cwd: new URL("../..", import.meta.url), encoding: "utf8", timeout: 100_000 },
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
