import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Scratch } from "../process/scratch.js";
import { cached, CHECKOUT } from "./cache.js";

const SUBPATHS = ["", "/memory", "/postgres", "/redis", "/mongodb", "/conformance"];

/**
 * Returns the folder and the public exports of an earlier release of revtrail. The first call builds
 * it from git history, with the dependencies of its own lock file.
 */
export async function loadRelease<Library>(commit: string) {
  const folder = await cached(`releases/${commit}`, (scratch, root) =>
    build(commit, scratch, root),
  );
  // Node's own loader. With `import`, Vitest would point the release's imports at today's source.
  const require = createRequire(join(folder, "package.json"));
  const modules = SUBPATHS.map((subpath) => require(`revtrail${subpath}`) as object);
  return { folder, library: Object.assign({}, ...modules) as Library };
}

async function build(commit: string, scratch: Scratch, root: string): Promise<void> {
  const git = (...args: string[]) => scratch.run({ file: "git", args: ["-C", CHECKOUT, ...args] });
  // Without `--prefix`, the settings that `npm run` passes down would point npm at this checkout.
  const npm = (...args: string[]) =>
    scratch.run({ file: "npm", args: ["--prefix", root, "--no-update-notifier", ...args] });

  await git("cat-file", "-e", commit).catch((cause: unknown) => {
    throw new Error(
      `The commit ${commit} is not in this checkout, so its release cannot be built. ` +
        "In a shallow clone, run `git fetch --unshallow`.",
      { cause },
    );
  });
  console.warn(`Building release ${commit.slice(0, 7)} into .cache/ (once)`);
  await git("archive", "--output", scratch.path("source.tar"), commit);
  await scratch.run({ file: "tar", args: ["-xf", "source.tar", "-C", root] });
  assertOwnPackagesAreLinks(root);
  // An audit would send the names of our own packages to the registry.
  await npm("ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund");
  await npm("run", "build");
}

/** Our packages are on no registry, so npm must never look for one there. */
function assertOwnPackagesAreLinks(folder: string): void {
  const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8")) as {
    packages: Record<string, { link?: boolean }>;
  };
  for (const [path, { link }] of Object.entries(packages)) {
    if (/node_modules\/@?revtrail(\/|$)/.test(path) && !link) {
      throw new Error(`The release's lock file would fetch ${path} from a registry.`);
    }
  }
}
