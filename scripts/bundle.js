// Turns the workspaces, as `tsc --build` has compiled them, into the published package in dist/.
// To add a subpath, write packages/entry/src/<name>.ts and list it in package.json's `exports`.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename } from "node:path";

const readJson = (file) => JSON.parse(readFileSync(file, "utf8"));
const modifiedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const manifest = readJson("package.json");
// The viewer uses the main entry, so it cannot be a part of that workspace.
const sourceOf = (name) =>
  name === "viewer" ? "packages/viewer/dist/index.js" : `packages/entry/dist/${name}.js`;
const entries = Object.fromEntries(
  Object.values(manifest.exports)
    .filter((target) => target.require)
    .map((target) => basename(target.require, ".cjs"))
    .map((name) => [name, sourceOf(name)]),
);

// tsc writes a workspace's .tsbuildinfo file whenever it compiles that workspace.
const inputs = [
  "package.json",
  "package-lock.json",
  "adapters/mongodb/load-bson.cjs",
  ...readdirSync("scripts", { recursive: true }).map((file) => `scripts/${file}`),
  ...readJson("tsconfig.json").references.map(({ path }) => `${path}/tsconfig.tsbuildinfo`),
];
const stamp = "dist/.built";

if (Math.max(...inputs.map(modifiedAt)) >= modifiedAt(stamp)) {
  // Imported only here, so that a run with nothing to do does not load the bundler.
  const { writeCode } = await import("./bundle/code.js");
  const { writeDeclarations } = await import("./bundle/declarations.js");
  rmSync("dist", { recursive: true, force: true });
  await writeCode(entries, manifest);
  writeDeclarations(entries);
  writeFileSync(stamp, "");
}
