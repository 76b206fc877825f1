import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const FOLDER = fileURLToPath(new URL("../../peers", import.meta.url));

/** Installs the peers if they are missing or out of date, and returns a `require` for them. */
export function installPeers(): NodeJS.Require {
  const modified = (file: string) =>
    statSync(join(FOLDER, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

  if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
    const flags = ["--ignore-scripts", "--workspaces=false", "--no-audit", "--no-fund"];
    execFileSync("npm", ["ci", "--prefix", FOLDER, ...flags], { stdio: ["ignore", 2, 2] });
  }
  return createRequire(join(FOLDER, "package.json"));
}
