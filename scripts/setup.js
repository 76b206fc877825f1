// Makes a checkout ready to run: installs when the lock file is new, then builds what changed.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const stamp = "node_modules/.installed-lock";
const lock = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== lock) {
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error");
  writeFileSync(stamp, lock);
}
if (!process.argv.includes("--no-build")) run("npm run --silent build");
