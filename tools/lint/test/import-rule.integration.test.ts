import { ESLint } from "eslint";
import tseslint from "typescript-eslint";
import { expect, test } from "vitest";
import { root } from "../../../tests/support/run.js";

// The project's own configuration, without the rules that need a file to exist on disk.
const eslint = new ESLint({ cwd: root, overrideConfig: tseslint.configs.disableTypeChecked });

async function problemsOf(folder, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath: `${folder}/src/new.ts` });
  return messages
    .filter(({ ruleId, fatal }) => fatal || ruleId === "revtrail/imports")
    .map(({ messageId, severity }) => [messageId, severity]);
}

test.each([
  ["adapters/postgres", "@revtrail/core/internal"],
  ["adapters/redis", "@revtrail/values"],
  ["adapters/redis", "pg"],
  ["adapters/mongodb", "@revtrail/postgres"],
  ["adapters/memory", "node:crypto"],
  ["packages/cli", "@revtrail/core/internal"],
  ["packages/cli", "@revtrail/values"],
  ["packages/cli", "@revtrail/mongodb/storage"],
  ["packages/values", "@revtrail/core"],
  ["packages/core", "@revtrail/query"],
  ["packages/core", "revtrail"],
  ["packages/query", "@revtrail/entry"],
  ["packages/entry", "@revtrail/cli"],
  ["packages/unlisted", "@revtrail/core"],
])("lint fails if %s imports %s", async (folder, source) => {
  expect(await problemsOf(folder, `import "${source}";`)).toEqual([["notAllowed", 2]]);
});

test.each([
  'import type { Json } from "SOURCE";',
  'export * from "SOURCE";',
  'export { encode } from "SOURCE";',
  'await import("SOURCE");',
  "await import(`SOURCE`);",
  'export type Json = import("SOURCE").Json;',
  'import values = require("SOURCE");',
])("lint sees the form %s, with a name or a relative path", async (form) => {
  const problems = (source) => problemsOf("adapters/redis", form.replace("SOURCE", source));
  expect(await problems("@revtrail/values")).toEqual([["notAllowed", 2]]);
  expect(await problems("../../../packages/values/src/index.js")).toEqual([["outsideFolder", 2]]);
});

test.each(["@revtrail/core", "@revtrail/adapter-kit", "pg", "node:crypto", "./layout.js"])(
  "the Postgres adapter may import %s",
  async (source) => {
    expect(await problemsOf("adapters/postgres", `import "${source}";`)).toEqual([]);
  },
);
