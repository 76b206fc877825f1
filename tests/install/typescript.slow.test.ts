import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { appWith, asInCheckout, subpaths } from "./app.js";

// The expected errors prove that the types were found, and are not `any`.
const PROGRAM = `
  ${subpaths.map((subpath, index) => `export * as subpath${index} from "${subpath}";`).join("\n")}
  import { createHistory, find } from "revtrail";
  import { postgresStorage } from "revtrail/postgres";

  export const history = createHistory<{ Post: { id: number } }>({ storage: "memory:" });
  export const page = find(history, { type: "Post" });
  // @ts-expect-error
  void find(history, { type: "Comment" });
  // @ts-expect-error
  postgresStorage({ url: 7 });`;

let app;
beforeAll(async () => {
  app = await appWith(["@types/node", "ioredis", "mongodb"].map(asInCheckout), {});
  await app.tsc(["--init"]);
  expect(readFileSync(join(app.folder, "tsconfig.json"), "utf8")).toMatch(
    /^\s*"exactOptionalPropertyTypes": true/m,
  );
});

/** Rejects with the compiler's errors. Without `--skipLibCheck`, it checks our declarations too. */
function check(files, options) {
  app.write(files);
  const settings = ["--strict", "--declaration", "--target", "es2022", "--outDir", "out"];
  return app.tsc([...settings, ...options.split(" "), ...Object.keys(files)]);
}

test.each([
  ["node10", "node10.ts", "--module commonjs --moduleResolution node10 --skipLibCheck"],
  ["node16 in CommonJS", "node16.cts", "--module node16"],
  ["nodenext in an ES module", "nodenext.mts", "--module nodenext"],
  ["bundler", "bundler.ts", "--module esnext --moduleResolution bundler --skipLibCheck"],
])("every subpath has its types under %s", async (_, file, options) => {
  expect(await check({ [file]: PROGRAM }, options)).toBe("");
});

test("a project that emits declarations can export an untyped history and its results", async () => {
  const program = `import { createHistory, find, verify } from "revtrail";
    import { mongodbStorage } from "revtrail/mongodb";
    import { postgresStorage } from "revtrail/postgres";
    export const history = createHistory();
    export const storages = [postgresStorage({ url: "" }), mongodbStorage({ url: "" })] as const;
    export const trail = history.of("Post", 1);
    export const results = [history.store({}), trail.newest(), trail.diff(1, 2), find(history), verify(history)] as const;`;
  expect(await check({ "exported.mts": program }, "--module node16 --skipLibCheck")).toBe("");
});

test("a history made in CommonJS has the type that an ES module expects", async () => {
  const files = {
    "made.cts": `import { createHistory } from "revtrail";
      export const history = createHistory<{ Post: { id: number } }>();`,
    "used.mts": `import { verify } from "revtrail";
      import { history } from "./made.cjs";
      await verify(history);`,
  };
  expect(await check(files, "--module node16 --skipLibCheck")).toBe("");
});

test.each([
  [
    "an option that may be undefined",
    `declare const actor: string | undefined;
     await history.store(post, { type: "Post", actor });
     await history.run({ actor }, () => history.using({ actor }).of("Post", 1).markDeleted({ actor }));
     const first = await find(history, { actor, limit: 2 });
     await find(history, { actor, limit: 2, cursor: first.next });
     createHistory({ storage: process.env.DATABASE_URL, namespace: process.env.NAMESPACE });`,
  ],
  [
    "`meta` and `where` typed by an interface",
    `interface Meta { request: string }
     interface Filter { title: string }
     declare const meta: Meta;
     declare const where: Filter;
     await history.store(post, { type: "Post", meta });
     await find(history, { type: "Post", meta, where });`,
  ],
  [
    "a typed history passed as a plain History",
    `const close = (anyHistory: History) => anyHistory.close();
     await close(history);`,
  ],
])("the settings of `tsc --init` accept %s", async (_, code) => {
  app.write({
    "app.mts": `import { createHistory, find, type History } from "revtrail";
      interface Post { id: number; title: string }
      declare const post: Post;
      const history = createHistory<{ Post: Post }>();
      ${code}`,
    "app.json": { extends: "./tsconfig.json", files: ["app.mts"] },
  });
  expect(await app.tsc(["--project", "app.json", "--types", "node", "--noEmit"])).toBe("");
});
