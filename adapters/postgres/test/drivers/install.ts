// Installs the lock file in this folder into .cache/, and compiles pg-native there.
import { createHash } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root, run } from "../../../../tests/support/run.js";

const SOURCE = join(root, "adapters/postgres/test/drivers");
const CACHE = join(root, ".cache/postgres-drivers");
const NODE_PREFIX = join(process.execPath, "../..");

async function hasBuildTools() {
  await run("g++", ["--version"]);
  await run("make", ["--version"]);
  return existsSync(join((await run("pg_config", ["--includedir"])).trim(), "libpq-fe.h"));
}

export const hasNative = await hasBuildTools().catch(() => false);
if (!hasNative) {
  const message = "pg-native cannot be compiled. Run `apt-get install libpq-dev g++ make`.";
  if (process.env.CI) throw new Error(message);
  console.warn(`${message} Its tests are skipped.`);
}

async function install(folder) {
  // In a draft folder, so that an interrupted install is never taken for a finished one.
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(join(CACHE, "draft-"));
  // With Node's own headers at hand, node-gyp downloads nothing.
  const hasHeaders = existsSync(join(NODE_PREFIX, "include/node/node.h"));
  const npm = (...args) =>
    run("npm", [...args, "--prefix", draft, "--workspaces=false", "--no-audit", "--no-fund"], {
      cwd: draft,
      env: hasHeaders ? { npm_config_nodedir: NODE_PREFIX } : {},
      timeout: 600_000,
    });
  try {
    for (const file of ["package.json", "package-lock.json"]) {
      cpSync(join(SOURCE, file), join(draft, file));
    }
    await npm("ci", "--ignore-scripts", "--prefer-offline");
    if (hasNative) await npm("rebuild", "libpq");
    renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

const inputs = [readFileSync(join(SOURCE, "package-lock.json")), process.version, hasNative].join();
const folder = join(CACHE, createHash("sha256").update(inputs).digest("hex").slice(0, 12));
if (!existsSync(folder)) await install(folder);

/** Loads one of the installed packages. */
export const requireDriver = createRequire(join(folder, "package.json"));
