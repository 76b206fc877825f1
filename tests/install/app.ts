// Makes throwaway apps outside the checkout, and installs the package in them as a user would.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect, vi } from "vitest";
import { node, root, run } from "../support/run.js";

const TIMEOUT = 600_000;
vi.setConfig({ testTimeout: TIMEOUT, hookTimeout: TIMEOUT });

const scratch = mkdtempSync(join(tmpdir(), "revtrail-install-"));
afterAll(() => rmSync(scratch, { recursive: true }));

export const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** "revtrail", "revtrail/core" and so on. */
export const subpaths = Object.keys(manifest.exports)
  .filter((subpath) => subpath !== "./package.json")
  .map((subpath) => `revtrail${subpath.slice(1)}`);

/** The version of a package that the checkout has installed, as in "pg@8.23.1". */
export function asInCheckout(name) {
  const file = join(root, "node_modules", name, "package.json");
  return `${name}@${JSON.parse(readFileSync(file, "utf8")).version}`;
}

// `npm run` hands down settings that point back at the checkout, and Vitest adds its own.
const INHERITED =
  /^(npm_(package|lifecycle|config_(local_prefix|loglevel|user_agent))|NODE_(ENV|PATH)$|FORCE_COLOR$)/;
const withoutInherited = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => INHERITED.test(name))
    .map((name) => [name, undefined]),
);

export const newFolder = () => mkdtempSync(join(scratch, "folder-"));

/** Helpers that work in one folder. */
function workIn(folder) {
  const optionsWith = (env) => ({
    cwd: folder,
    env: { ...withoutInherited, ...env },
    timeout: TIMEOUT,
  });
  const app = {
    folder,
    run: (program, args, env) => run(program, args, optionsWith(env)),
    node: (args, env) => node(args, optionsWith(env)),
    npm: (args) => app.run("npm", [...args, "--no-audit", "--no-fund", "--prefer-offline"]),
    tsc: (args) => app.node([join(root, "node_modules/typescript/bin/tsc"), ...args]),
    /** The path of a program that a package has installed in this folder. */
    bin: (name) => join(folder, "node_modules/.bin", name),
    /** Writes files by their path. An object is written as JSON. */
    write(files) {
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(dirname(join(folder, path)), { recursive: true });
        const text = typeof content === "string" ? content : JSON.stringify(content);
        writeFileSync(join(folder, path), text);
      }
    },
    /** Copies a file from tests/install/programs. */
    copy: (name) => cpSync(join(root, "tests/install/programs", name), join(folder, name)),
  };
  return app;
}

export const checkout = workIn(root);
export const emptyFolder = () => workIn(newFolder());

/** An app with only a package.json, which gets these fields. */
export function emptyApp(fields = { type: "module" }) {
  const app = emptyFolder();
  app.write({ "package.json": { name: "app", private: true, ...fields } });
  return app;
}

/** Our own names are on no registry, so anyone could publish something under them. */
export function expectNoUnpublishedName({ name, bin, ...otherFields }) {
  expect([name, ...Object.keys(bin)]).toEqual(["revtrail", "revtrail"]);
  expect(JSON.stringify(otherFields)).not.toMatch(/@revtrail\/|"revtrail"|"workspace:/);
}

async function packAndCheck() {
  const folder = newFolder();
  // Without scripts: `npm run test:slow` has built, and other test files are reading dist/.
  await checkout.npm(["pack", "--ignore-scripts", "--pack-destination", folder]);
  const file = join(folder, `revtrail-${manifest.version}.tgz`);
  expectNoUnpublishedName(JSON.parse(await run("tar", ["-xzOf", file, "package/package.json"])));
  return file;
}

let packed;

/** The path of the tarball. Rejects if an installer could ask a registry for one of our names. */
export const tarball = () => (packed ??= packAndCheck());

/** An app in which npm has installed the tarball and these packages. */
export async function appWith(packages, fields) {
  const app = emptyApp(fields);
  await app.npm(["install", await tarball(), ...packages]);
  return app;
}
