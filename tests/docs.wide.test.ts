import { startRedis } from "@revtrail/test-servers";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { examplesOf, jsdocExamplesOf, PAGES, SOURCES } from "./support/docs.js";
import { expectPromisedOutput, labelLogs } from "./support/promised-output.js";
import { node, root } from "./support/run.js";
import { canStart, servers } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";
import { pathOf, sqliteUrl } from "./support/sqlite.js";
import { byTier } from "./support/tiers.js";

// Every example in a page or in a JSDoc `@example` is compiled and run, and must print what its
// `// → text` comments promise. An HTML comment above an example may say otherwise:
//   compile-only      it is not run
//   slow              it is run only in the slow tier, as JSDoc examples are
//   excerpt: <file>   it is a part of that file, word for word

const examples = [...PAGES.flatMap(examplesOf), ...SOURCES.flatMap(jsdocExamplesOf)].map(
  (example, index) => ({ ...example, file: `example-${index}` }),
);
const excerpts = examples.filter(({ note }) => note.startsWith("excerpt: "));
const programs = examples.filter((example) => !excerpts.includes(example));
const runnable = programs.filter(({ note }) => note !== "compile-only");
const toRun = byTier({
  narrow: runnable.filter(({ note, title }) => note !== "slow" && title.includes(".md:")),
  full: runnable,
});

const withPath = (url, pathname) => Object.assign(new URL(url), { pathname }).href;

/** The URLs that examples use. Each example gets an empty database in their place. */
const DATABASES = [
  {
    placeholder: "postgres://localhost/app",
    available: servers.postgres,
    async create() {
      const name = freshNamespace();
      const client = new pg.Client(servers.postgres);
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return withPath(servers.postgres, name);
    },
  },
  {
    placeholder: "redis://localhost",
    available: canStart.redis,
    async create({ onTestFinished }) {
      const server = await startRedis();
      onTestFinished(() => server.stop());
      return server.url;
    },
  },
  {
    placeholder: "mongodb://localhost/app",
    available: servers.mongodbReplicaSet,
    create: () => withPath(servers.mongodbReplicaSet, freshNamespace()),
  },
  ...["history.db", "app.db"].map((placeholder) => ({
    placeholder,
    available: servers.sqlite,
    create: () => pathOf(sqliteUrl()),
  })),
];

// Inside the checkout, so that "revtrail" and the drivers resolve as they do for an app.
let folder, compiled;
beforeAll(() => {
  mkdirSync(join(root, ".cache"), { recursive: true });
  folder = mkdtempSync(join(root, ".cache/docs-"));
  copyFileSync(
    join(root, "examples/file-adapter/file-storage.ts"),
    join(folder, "file-storage.ts"),
  );
  for (const { file, code } of programs) writeFileSync(join(folder, `${file}.ts`), labelLogs(code));
  const compilerOptions = {
    strict: true,
    module: "nodenext",
    target: "es2022",
    skipLibCheck: true,
    types: ["node"],
    rootDir: ".",
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  compiled = compile("--exactOptionalPropertyTypes");
});
afterAll(() => rmSync(folder, { recursive: true }));

/** Compiles all the examples at once. Returns the compiler's errors, or "" if there are none. */
function compile(...flags) {
  return node(["node_modules/typescript/bin/tsc", "-p", folder, ...flags]).catch(({ message }) =>
    message.replace(/\S*example-(\d+)\.ts/g, (_, index) => examples[index].title),
  );
}

test("every example compiles with exactOptionalPropertyTypes", async () => {
  expect(programs.length).toBeGreaterThan(10);
  expect(programs.map(({ title }) => title)).toContainEqual(expect.stringContaining("/src/"));
  expect(await compiled).toBe("");
});

test.runIf(byTier({ narrow: false, full: true }))("every example compiles without it", async () => {
  expect(await compile("--noEmit")).toBe("");
});

test("every JSDoc @example has a ts block, and so is checked", () => {
  const tagsIn = (source) => readFileSync(join(root, source), "utf8").split("@example").length - 1;
  expect(SOURCES.filter((source) => jsdocExamplesOf(source).length < tagsIn(source))).toEqual([]);
});

describe("running", () => {
  test.for(toRun)("$title", async ({ file, code }, context) => {
    await compiled;
    let program = readFileSync(join(folder, `${file}.js`), "utf8");
    for (const { placeholder, available, create } of DATABASES) {
      if (!program.includes(placeholder)) continue;
      if (!available) context.skip("its server is not available");
      program = program.replaceAll(placeholder, await create(context));
    }
    expect(program).not.toMatch(/(postgres|redis|mongodb):\/\/localhost/);

    writeFileSync(join(folder, `${file}.js`), program);
    const output = await node([`${file}.js`], {
      cwd: folder,
      env: { FORCE_COLOR: undefined, NO_COLOR: "1" },
    });
    expectPromisedOutput(code, output);
  });
});

test.each(excerpts)("$title is a part of its file", ({ note, code }) => {
  const unindent = (text) => text.replace(/^ +/gm, "");
  expect(unindent(readFileSync(join(root, note.slice("excerpt: ".length)), "utf8"))).toContain(
    unindent(code),
  );
});

test.each(PAGES)("the links of %s lead somewhere", (page) => {
  const read = (path) => readFileSync(path, "utf8").replace(/^```[^]*?^```/gm, "");
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [
    ...read(join(root, page)).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
  ].filter(([, file, anchor]) => {
    const target = file ? join(root, dirname(page), file) : join(root, page);
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
