import { mkdir, readdir } from "node:fs/promises";
import type { Scratch } from "../process/scratch.js";

// These are large, and needed only by Postgres's JIT compiler and Debian's cluster scripts.
const UNNEEDED = /llvm|libz3|perl/;

/**
 * Unpacks Debian packages into `root`, without changing the system. From `packages` and their
 * dependencies, it takes those that match `programs` and the libraries that the system lacks.
 */
export async function unpackDebs(
  scratch: Scratch,
  root: string,
  { packages, programs }: { packages: string[]; programs?: RegExp },
): Promise<void> {
  const apt = await privateApt(scratch);
  await apt("update");

  const wouldInstall = async (...options: string[]) => {
    const plan = await apt("install", "-s", "--no-install-recommends", ...options, ...packages);
    // An upgrade has the old version in square brackets after the name, and does not match.
    return plan.match(/(?<=^Inst )\S+(?= \()/gm) ?? [];
  };
  const missing = await wouldInstall();
  const everything = await wouldInstall("-o", "Dir::State::status=/dev/null");
  await apt(
    "download",
    ...everything.filter((name) => programs?.test(name)),
    ...missing.filter((name) => /^z?lib/.test(name) && !UNNEEDED.test(name)),
  );

  for (const name of await readdir(scratch.folder)) {
    if (name.endsWith(".deb")) await scratch.run({ file: "dpkg", args: ["-x", name, root] });
  }
}

/** apt-get with its own package lists. The system's may be missing or old, and belong to root. */
async function privateApt(scratch: Scratch) {
  await mkdir(scratch.path("lists/partial"), { recursive: true });
  await mkdir(scratch.path("cache/archives/partial"), { recursive: true });
  const config = scratch.write("apt.conf", [
    `Dir::State::Lists "${scratch.path("lists")}";`,
    `Dir::Cache "${scratch.path("cache")}";`,
    'Dir::Cache::pkgcache "pkgcache.bin";',
    'Acquire::Languages "none";',
    'Acquire::Retries "2";',
    // These hooks tidy and refresh the system's own caches.
    "#clear APT::Update::Pre-Invoke;",
    "#clear APT::Update::Post-Invoke;",
    "#clear APT::Update::Post-Invoke-Success;",
  ]);
  const env = { ...process.env, LC_ALL: "C" };
  return (...args: string[]) =>
    scratch.run({ file: "apt-get", args: ["-q", "-c", config, ...args], env });
}
