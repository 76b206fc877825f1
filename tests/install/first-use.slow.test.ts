import { build } from "esbuild";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { examplesOf } from "../support/docs.js";
import { expectPromisedOutput, labelLogs } from "../support/promised-output.js";
import { root, run } from "../support/run.js";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import {
  emptyApp,
  expectNoUnpublishedName,
  manifest,
  newFolder,
  subpaths,
  tarball,
} from "./app.js";

const STRICT = ["--strict", "--module", "nodenext", "--target", "es2022"];
const DRIVERS = ["pg", "ioredis", "mongodb", "better-sqlite3"];

/** The URL of a new repository that holds the working tree, with nothing built or installed. */
async function gitUrl() {
  expectNoUnpublishedName(manifest);
  const folder = newFolder();
  const listed = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  const files = listed.split("\0").filter((file) => file && existsSync(join(root, file)));
  for (const file of files) cpSync(join(root, file), join(folder, file));

  const settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"];
  const git = (...args) =>
    run("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], { cwd: folder });
  await git("init");
  await git("add", "--all");
  await git("commit", "--message", "Snapshot");
  return `git+file://${folder}`;
}

describe.each([
  ["the tarball", tarball],
  ["a git URL", gitUrl],
])("installed from %s", (_, source) => {
  const { code } = examplesOf("README.md").find((example) => example.code.includes('"memory:"'));
  const app = emptyApp();
  let driver;
  const addDriver = () => (driver ??= app.npm(["install", "pg@8"]));
  beforeAll(async () => {
    await app.npm(["install", await source()]);
  });

  test("the README's example of `store` type-checks, and runs by import and by require", async () => {
    const [, names, body] = /^import (\{.*\}) from "revtrail";([^]*)/.exec(labelLogs(code));
    app.write({ "by-import.mts": labelLogs(code) });
    app.write({
      "by-require.cts": `import ${names} from "revtrail";\nvoid (async () => {${body}})();`,
    });
    await app.tsc([...STRICT, "by-import.mts", "by-require.cts"]);
    expect(readFileSync(join(app.folder, "by-require.cjs"), "utf8")).toContain(
      'require("revtrail")',
    );

    expect(code).toContain("// →");
    for (const file of ["by-import.mjs", "by-require.cjs"]) {
      expectPromisedOutput(code, await app.node([file]));
    }
  });

  test("no driver comes with it, and a missing one gives its install command", async () => {
    const program = `import { createHistory } from "revtrail";
      for (const path of ${JSON.stringify(subpaths)}) await import(path);
      for (const storage of ["postgres:", "redis:", "mongodb:", "sqlite:history.db"]) {
        await createHistory({ storage }).of("Post", 1).newest().catch((error) => console.log(error.code, error.message.split(": ")[1]));
      }`;
    expect(
      DRIVERS.filter((driver) => existsSync(join(app.folder, "node_modules", driver))),
    ).toEqual([]);
    expect(await app.node(["--input-type=module", "--eval", program])).toBe(
      ["pg", "ioredis", "mongodb", "better-sqlite3@12"]
        .map((name) => `INVALID_CONFIG npm install ${name}\n`)
        .join(""),
    );
  });

  test.skipIf(!servers.postgres)("an app with only pg type-checks, bundles and runs", async () => {
    await addDriver();
    app.write({
      "app.ts": `import { createHistory, find } from "revtrail";
       import { postgresSchema } from "revtrail/postgres";
       const history = createHistory<{ Post: { id: number } }>({ namespace: "${freshNamespace()}" });
       void history
         .transaction(async ({ client }) => [await client.query(postgresSchema({ namespace: "${freshNamespace()}" })), await history.store({ id: 7 }, { type: "Post" })])
         .then(() => find(history, { type: "Post" }))
         .then(({ revisions }) => console.log(revisions.map(({ data }) => data.id.toFixed(1)).join()))
         .finally(() => history.close());`,
    });
    await app.tsc([...STRICT, "--noEmit", "app.ts"]);
    const outfile = join(newFolder(), "app.cjs");
    await build({
      entryPoints: [join(app.folder, "app.ts")],
      bundle: true,
      platform: "node",
      outfile,
      logLevel: "silent",
    });
    expect(await app.node([outfile], { REVTRAIL_URL: servers.postgres })).toBe("7.0\n");
  });

  test.skipIf(!servers.postgres)("every command works through npx", async () => {
    await addDriver();
    const [namespace, copy] = [freshNamespace(), freshNamespace()];
    app.write({
      "edits.jsonl": ["a", "b", "c"].map((title) => JSON.stringify({ id: 1, title })).join("\n"),
    });
    app.write({
      "subject.js":
        'import { memoryStorage } from "revtrail/memory"; export default { create: memoryStorage };',
    });
    const url = servers.postgres;
    const revtrail = (line) =>
      app.run("npx", ["--no-install", "revtrail", ...line.split(" ")], { REVTRAIL_URL: url });
    const json = async (line) =>
      (await revtrail(`${line} --json --namespace ${namespace}`))
        .trim()
        .split("\n")
        .map((text) => JSON.parse(text));

    expect(await revtrail("--version")).toContain(manifest.version);
    expect(await revtrail("schema")).toContain("CREATE TABLE");
    expect(await revtrail("conformance subject.js")).toContain("passed");
    await json("store --type Post edits.jsonl");
    expect(await json("log Post 1")).toMatchObject([{ number: 3 }, { number: 2 }, { number: 1 }]);
    expect(await json("show Post 1 2")).toMatchObject([{ data: { title: "b" } }]);
    expect((await json("diff Post 1 1 3")).flat()).toMatchObject([{ old: "a", value: "c" }]);
    expect(await json("find --where title=b")).toMatchObject([{ number: 2 }]);
    expect(await json("verify")).toMatchObject([{ ok: true, checked: 3 }]);
    await revtrail(`export --output all.jsonl --namespace ${namespace}`);
    const copied = await revtrail(
      `copy ${url} ${url} --from-namespace ${namespace} --to-namespace ${copy} --json`,
    );
    expect(JSON.parse(copied)).toMatchObject({ copied: 3 });
    expect(await json("prune --keep 1 --yes")).toMatchObject([{ removed: 2 }]);
    expect(await json("erase Post 1 --yes")).toMatchObject([{ removed: 1 }]);
    expect(await json("import all.jsonl")).toMatchObject([{ imported: 3 }]);
  });
});
