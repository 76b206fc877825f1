// better-sqlite3 is not among the root's dependencies. Its install script would run whenever someone
// installs revtrail from git, and can take minutes. So it is compiled here, when a test needs it.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { cp, rename, rm, symlink } from "node:fs/promises";
import { join } from "node:path";
import type { Scratch } from "../process/scratch.js";
import { cached, CHECKOUT } from "./cache.js";
import { ServerUnavailable } from "./server-unavailable.js";

const MANIFEST_FOLDER = join(CHECKOUT, "tools/test-servers/sqlite-driver");
const PACKAGE = "node_modules/better-sqlite3";

/**
 * Makes `better-sqlite3` importable in this checkout, and returns its folder. It is compiled once
 * for each lock file and major version of Node. Rejects with `ServerUnavailable`.
 */
export async function installSqliteDriver(): Promise<string> {
  const lock = readFileSync(join(MANIFEST_FOLDER, "package-lock.json"));
  const digest = createHash("sha256").update(lock).digest("hex").slice(0, 8);
  const target = `abi${process.versions.modules}-${process.platform}-${process.arch}`;
  try {
    const root = await cached(`test-servers/better-sqlite3-${digest}-${target}`, compile);
    const folder = realpathSync(join(root, PACKAGE));
    await linkIntoCheckout(folder);
    return folder;
  } catch (error) {
    throw new ServerUnavailable("better-sqlite3", "Install python3, make and g++.", error);
  }
}

async function compile(scratch: Scratch, root: string): Promise<void> {
  console.warn("Compiling better-sqlite3 into .cache/ (once, in about two minutes)");
  const npm = (...args: string[]) => scratch.run({ file: "npm", args });
  await cp(MANIFEST_FOLDER, root, { recursive: true });
  // `npm ci` refuses a prefix whose path has a link in it.
  await npm("ci", "--prefix", realpathSync(root), "--ignore-scripts", "--no-audit", "--no-fund");

  // Most installations of Node include its headers. Without them, node-gyp downloads a copy.
  const nodeFolder = join(process.execPath, "../..");
  const hasHeaders = existsSync(join(nodeFolder, "include/node/node.h"));
  const flags = ["--jobs=max", ...(hasHeaders ? [`--nodedir=${nodeFolder}`] : [])];
  await npm("run", "build-release", "--prefix", join(root, PACKAGE), "--", ...flags);
}

async function linkIntoCheckout(folder: string): Promise<void> {
  const link = join(CHECKOUT, PACKAGE);
  if (existsSync(link) && realpathSync(link) === folder) return;
  // A rename replaces the link atomically, so that two runs can start together.
  const temporary = `${link}-${process.pid}`;
  await rm(temporary, { force: true });
  await symlink(folder, temporary);
  await rename(temporary, link);
}
