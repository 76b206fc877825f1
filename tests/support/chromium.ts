import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const folders = (process.env.PATH ?? "").split(delimiter);

export const chromiumPath =
  process.env.CHROMIUM_PATH ||
  ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));

if (!chromiumPath) {
  const advice = "Install it (on Debian: apt-get install chromium), or set CHROMIUM_PATH.";
  if (process.env.CI) throw new Error(`Chromium was not found. ${advice}`);
  // Not `console`: a reporter may drop what a file with only skipped tests logs.
  process.stderr.write(`\nSKIPPED: the browser tests need Chromium. ${advice}\n\n`);
}

export function launchChromium() {
  return chromium.launch({
    executablePath: chromiumPath,
    args: [
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
}
