import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root, run } from "./run.js";

/** The commit of each release. To test against another release, add its commit here. */
export const RELEASES = ["14f5827a256d569834f788ee28a8591afa69044b"];

const CACHE = join(root, ".cache/releases");
const BUILD_TIMEOUT_MS = 600_000;

/**
 * Returns a release's folder and its public exports. The first call builds it from git history,
 * with the dependencies of its own lock file.
 */
export async function loadRelease(commit) {
  const folder = join(CACHE, commit);
  if (!existsSync(folder)) await build(commit, folder);

  // Node's own loader. With `import`, Vitest would point the release's imports at today's source.
  const require = createRequire(join(folder, "package.json"));
  const subpaths = ["", "/memory", "/postgres", "/redis", "/mongodb", "/conformance"];
  const modules = subpaths.map((subpath) => require(`revtrail${subpath}`));
  return { folder, library: Object.assign({}, ...modules) };
}

async function build(commit, folder) {
  await run("git", ["cat-file", "-e", commit]).catch((cause) => {
    throw new Error(
      `The commit ${commit} is not in this checkout, so its release cannot be built. ` +
        "In a shallow clone, run `git fetch --unshallow`.",
      { cause },
    );
  });

  // Build in a draft folder, so that an interrupted build is never taken for a finished one.
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(join(CACHE, "draft-"));
  try {
    await run("git", ["archive", "--output", join(draft, "source.tar"), commit]);
    await run("tar", ["-xf", "source.tar"], { cwd: draft });
    assertOwnPackagesAreLinks(draft);
    // An audit would send the names of our own packages to the registry.
    await npm(["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"], draft);
    await npm(["run", "build"], draft);
    renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** Our packages are on no registry, so npm must never look for one there. */
function assertOwnPackagesAreLinks(folder) {
  const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8"));
  for (const [path, { link }] of Object.entries(packages)) {
    if (/node_modules\/@?revtrail(\/|$)/.test(path) && !link) {
      throw new Error(`The release's lock file would fetch ${path} from a registry.`);
    }
  }
}

// Without `--prefix`, the settings that `npm run` passes down would point npm at this checkout.
const npm = (args, folder) =>
  run("npm", ["--prefix", folder, "--no-update-notifier", ...args], {
    cwd: folder,
    timeout: BUILD_TIMEOUT_MS,
  });
