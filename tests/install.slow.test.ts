import { build } from "esbuild";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { examplesOf } from "./support/docs.js";
import { node, root, run } from "./support/run.js";
import { servers } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

const scratch = mkdtempSync(join(tmpdir(), "revtrail-install-"));
afterAll(() => rmSync(scratch, { recursive: true }));

const SLOW = 600_000;
const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

// Without the settings that `npm test` hands down, which would point npm back at the checkout.
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(package|lifecycle|config_(local_prefix|loglevel))/.test(name))
    .map((name) => [name, undefined]),
);
const npm = (args, cwd) =>
  run("npm", [...args, "--no-audit", "--no-fund", "--prefer-offline"], { cwd, env, timeout: SLOW });
const tsc = (args, cwd) =>
  node(
    [
      join(root, "node_modules/typescript/bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      ...args,
    ],
    { cwd },
  );

function folderNamed(name) {
  mkdirSync(join(scratch, name));
  return join(scratch, name);
}

async function pack(name, args) {
  const folder = folderNamed(name);
  await npm(["pack", "--pack-destination", folder, ...args], root);
  return readdirSync(folder).map((file) => join(folder, file));
}

/** The working tree as a repository of its own, with nothing built or installed. */
async function repository() {
  const folder = folderNamed("repository");
  const files = (
    await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"])
  ).split("\0");
  for (const file of files.filter((file) => file && existsSync(join(root, file))))
    cpSync(join(root, file), join(folder, file));
  const identity = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "-c",
    "commit.gpgsign=false",
  ];
  for (const args of [["init"], ["add", "--all"], [...identity, "commit", "--message", "Snapshot"]])
    await run("git", args, { cwd: folder });
  return `git+file://${folder}`;
}

let tarball;
beforeAll(async () => ([tarball] = await pack("tarball", [])), SLOW);

async function appWith(name, ...packages) {
  const app = folderNamed(name);
  writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module" }));
  await npm(["install", ...packages], app);
  return app;
}

describe.each([
  ["the tarball", async () => tarball],
  ["a git URL", repository],
])("installed from %s", (name, source) => {
  const [{ code }] = examplesOf("README.md");
  const promised = [...code.matchAll(/\/\/ → (.*)/g)].map(([, text]) => text);
  let app, driver;
  const addDriver = () => (driver ??= npm(["install", "pg@8"], app));
  beforeAll(async () => (app = await appWith(name.replaceAll(" ", "-"), await source())), SLOW);

  test("the README's first example type-checks, and runs by import and by require", async () => {
    const [, names, body] = /^import (\{.*\}) from "revtrail";([^]*)/.exec(code);
    writeFileSync(join(app, "by-import.mts"), code);
    writeFileSync(
      join(app, "by-require.cts"),
      `import ${names} from "revtrail";\nvoid (async () => {${body}})();`,
    );
    await tsc(["by-import.mts", "by-require.cts"], app);
    expect(readFileSync(join(app, "by-require.cjs"), "utf8")).toContain('require("revtrail")');

    expect(promised).not.toEqual([]);
    for (const file of ["by-import.mjs", "by-require.cjs"]) {
      const output = (await node([file], { cwd: app, env: { FORCE_COLOR: undefined } }))
        .replace(/\s+/g, " ")
        .replaceAll("'", '"');
      for (const text of promised) expect(output).toContain(text);
    }
  });

  test("no driver comes with it, and a missing one gives its install command", async () => {
    const program = `import { createHistory } from "revtrail";
      for (const path of ["core", "memory", "postgres", "redis", "conformance"]) await import("revtrail/" + path);
      for (const storage of ["postgres:", "redis:", "mongodb:"]) {
        await createHistory({ storage }).of("Post", 1).newest().catch((error) => console.log(error.code, error.message.split(": ")[1]));
      }`;
    expect(
      ["pg", "ioredis", "mongodb"].filter((driver) =>
        existsSync(join(app, "node_modules", driver)),
      ),
    ).toEqual([]);
    expect(await node(["--input-type=module", "--eval", program], { cwd: app })).toBe(
      ["pg", "ioredis", "mongodb"]
        .map((driver) => `INVALID_CONFIG npm install ${driver}\n`)
        .join(""),
    );
  });

  test.skipIf(!servers.postgres)("an app with only pg type-checks, bundles and runs", async () => {
    await addDriver();
    writeFileSync(
      join(app, "app.ts"),
      `import { createHistory, find } from "revtrail";
       import { postgresSchema } from "revtrail/postgres";
       const history = createHistory<{ Post: { id: number } }>({ namespace: "${freshNamespace()}" });
       void history
         .transaction(async ({ client }) => [await client.query(postgresSchema({ namespace: "${freshNamespace()}" })), await history.store({ id: 7 }, { type: "Post" })])
         .then(() => find(history, { type: "Post" }))
         .then(({ revisions }) => console.log(revisions.map(({ data }) => data.id.toFixed(1)).join()))
         .finally(() => history.close());`,
    );
    await tsc(["--noEmit", "app.ts"], app);
    const outfile = join(folderNamed(`bundle from ${name}`), "app.cjs");
    await build({
      entryPoints: [join(app, "app.ts")],
      bundle: true,
      platform: "node",
      outfile,
      logLevel: "silent",
    });
    expect(await node([outfile], { env: { REVTRAIL_URL: servers.postgres } })).toBe("7.0\n");
  });

  test.skipIf(!servers.postgres)("every command works through npx", async () => {
    await addDriver();
    const [namespace, copy] = [freshNamespace(), freshNamespace()];
    writeFileSync(
      join(app, "edits.jsonl"),
      ["a", "b", "c"].map((title) => JSON.stringify({ id: 1, title })).join("\n"),
    );
    writeFileSync(
      join(app, "subject.js"),
      'import { memoryStorage } from "revtrail/memory"; export default { create: memoryStorage };',
    );
    const url = servers.postgres;
    const revtrail = (line) =>
      run("npx", ["--no-install", "revtrail", ...line.split(" ")], {
        cwd: app,
        env: { ...env, REVTRAIL_URL: url },
      });
    const json = async (line) =>
      (await revtrail(`${line} --json --namespace ${namespace}`))
        .trim()
        .split("\n")
        .map((text) => JSON.parse(text));

    expect(await revtrail("--version")).toContain(version);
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

test("publint and attw pass on every published package", { timeout: SLOW }, async () => {
  const workspaces = JSON.parse(
    readFileSync(join(root, "package.json"), "utf8"),
  ).bundleDependencies;
  const tarballs = [
    tarball,
    ...(await pack(
      "workspaces",
      workspaces.map((name) => `--workspace=${name}`),
    )),
  ];
  expect(tarballs).toHaveLength(workspaces.length + 1);
  for (const file of tarballs) {
    await node(["node_modules/.bin/publint", "--strict", file]);
    await node(["node_modules/.bin/attw", "--profile", "esm-only", "--no-definitely-typed", file]);
  }
});
