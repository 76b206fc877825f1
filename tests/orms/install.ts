// The ORMs are not among the root's dependencies. They are installed on demand, from the lock file
// in app/, into .cache/orms.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { node, root, run } from "../support/run.js";

const SOURCE = join(root, "tests/orms/app");
export const INSTALLED = join(root, ".cache/orms");

const INPUTS = ["package.json", "package-lock.json", ".npmrc", "schema.prisma"];
const STAMP = join(INSTALLED, "installed-from");
const LOCK = join(INSTALLED, "installer-pid");

async function install() {
  const inputs = INPUTS.map((file) => readFileSync(join(SOURCE, file), "utf8")).join();
  if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === inputs) return;

  for (const file of INPUTS) cpSync(join(SOURCE, file), join(INSTALLED, file));
  const flags = ["--ignore-scripts", "--workspaces=false", "--no-audit", "--no-fund"];
  await run("npm", ["ci", "--prefix", INSTALLED, "--prefer-offline", ...flags], {
    timeout: 600_000,
  });
  await node(["node_modules/prisma/build/index.js", "generate"], {
    cwd: INSTALLED,
    // No telemetry, and no download of the schema engine, which only migrations need.
    env: { CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: "/bin/false" },
  });
  writeFileSync(STAMP, inputs);
}

/** Test files run side by side, and only one of them may install. */
function tryLock() {
  try {
    writeFileSync(LOCK, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
    if (isLockAbandoned()) rmSync(LOCK, { force: true });
    return false;
  }
}

function isLockAbandoned() {
  try {
    process.kill(Number(readFileSync(LOCK, "utf8")), 0); // signal 0 only asks whether it runs
    return false;
  } catch (error) {
    return error.code === "ESRCH";
  }
}

mkdirSync(INSTALLED, { recursive: true });
while (!tryLock()) await sleep(200);
await install().finally(() => rmSync(LOCK));

/** Loads one of the installed packages. */
export const requireOrm = createRequire(join(INSTALLED, "package.json"));

/** Compiles a copy of app/ against the built package. The caller removes the folder. */
export async function compileApp() {
  const folder = mkdtempSync(join(INSTALLED, "app-"));
  cpSync(SOURCE, folder, { recursive: true });
  cpSync(join(INSTALLED, "generated"), join(folder, "generated"), { recursive: true });
  for (const path of ["package.json", "dist"]) {
    cpSync(join(root, path), join(folder, "node_modules/revtrail", path), { recursive: true });
  }
  const compiling = node(["node_modules/typescript/bin/tsc", "-p", folder]);
  return { folder, compilerOutput: await compiling.catch(({ message }) => message) };
}
