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
import { examplesOf, PAGES } from "./support/docs.js";
import { node, root } from "./support/run.js";
import { servers } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

// Every example is compiled and run. A comment above one may say otherwise:
//   compile-only      it is not run
//   excerpt: <file>   it is a part of that file, word for word
// In what is run, the URLs below stand for the test servers. A line that ends in `// → text` must
// print that text.

const examples = PAGES.flatMap(examplesOf).map((example, index) => ({
  ...example,
  file: `example-${index}`,
}));
const excerpts = examples.filter(({ note }) => note.startsWith("excerpt: "));
const programs = examples.filter((example) => !excerpts.includes(example));

const withPath = (url, pathname) => url && Object.assign(new URL(url), { pathname }).href;
const urlsFor = (database) => ({
  "postgres://localhost/app": withPath(servers.postgres, database),
  "redis://localhost": servers.redis,
  "mongodb://localhost/app": withPath(servers.mongodbReplicaSet, database),
});

async function onPostgres(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

// Inside the checkout, so that "revtrail" and the drivers resolve as they do for an app.
let folder, compiled;
beforeAll(() => {
  mkdirSync(join(root, ".cache"), { recursive: true });
  folder = mkdtempSync(join(root, ".cache/docs-"));
  copyFileSync(
    join(root, "examples/file-adapter/file-storage.ts"),
    join(folder, "file-storage.ts"),
  );
  for (const { file, code } of programs) writeFileSync(join(folder, `${file}.ts`), code);
  const compilerOptions = {
    strict: true,
    module: "nodenext",
    target: "es2022",
    skipLibCheck: true,
    types: ["node"],
    rootDir: ".",
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  compiled = node(["node_modules/typescript/bin/tsc", "-p", folder]).catch(({ message }) =>
    message.replace(/\S*example-(\d+)\.ts/g, (_, index) => examples[index].title),
  );
});
afterAll(() => rmSync(folder, { recursive: true }));

test("every example compiles", async () => {
  expect(programs.length).toBeGreaterThan(10);
  expect(await compiled).toBe("");
});

describe("running", () => {
  test.for(programs.filter(({ note }) => note !== "compile-only"))(
    "$title",
    async ({ file, code }, { skip }) => {
      await compiled;
      const database = freshNamespace();
      let program = readFileSync(join(folder, `${file}.js`), "utf8");
      const urls = Object.entries(urlsFor(database)).filter(([written]) =>
        program.includes(written),
      );
      if (urls.some(([, url]) => !url)) skip("its server could not be had");
      for (const [written, url] of urls) {
        program = program.replaceAll(written, url);
        if (written.startsWith("postgres:"))
          await onPostgres(servers.postgres, `CREATE DATABASE ${database}`);
      }
      expect(program).not.toMatch(/(postgres|redis|mongodb):\/\/localhost/);

      writeFileSync(join(folder, `${file}.js`), program);
      const output = await node([`${file}.js`], {
        cwd: folder,
        env: { FORCE_COLOR: undefined, NO_COLOR: "1" },
      });
      const squeeze = (text) => text.replace(/\s+/g, " ").replaceAll("'", '"');
      for (const [, promised] of code.matchAll(/\/\/ → (.*)/g))
        expect(squeeze(output)).toContain(squeeze(promised));
    },
  );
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
