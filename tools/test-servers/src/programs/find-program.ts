import { existsSync, realpathSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { unprivilegedUser } from "../process/unprivileged-user.js";
import { cached } from "./cache.js";
import { versionOf, type Program } from "./program.js";
import { recipes, type ProgramName, type Recipe } from "./recipes.js";
import { ServerUnavailable } from "./server-unavailable.js";

const searches: Partial<Record<ProgramName, Promise<Program>>> = {};

/** Finds the installed program, or else downloads it. Rejects with `ServerUnavailable`. */
export function findProgram(name: ProgramName): Promise<Program> {
  return (searches[name] ??= search(name, recipes[name]));
}

async function search(name: ProgramName, recipe: Recipe): Promise<Program> {
  try {
    return (await findInstalled(recipe)) ?? (await fetchIntoCache(name, recipe));
  } catch (error) {
    throw new ServerUnavailable(recipe.title, recipe.advice, error);
  }
}

async function findInstalled(recipe: Recipe): Promise<Program | undefined> {
  if (recipe.pinned) return undefined;
  const user = recipe.refusesRoot ? unprivilegedUser() : undefined;
  const path = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  for (const file of executables(recipe, [...path, ...recipe.folders("/")])) {
    const version = await versionOf(file, undefined, user).catch(() => undefined);
    if (version) return { file, version };
  }
  return undefined;
}

async function fetchIntoCache(name: ProgramName, recipe: Recipe): Promise<Program> {
  const programIn = async (root: string) => {
    const [file] = executables(recipe, recipe.folders(root));
    if (!file) throw new Error(`There is no ${recipe.executable} in ${root}.`);
    return { file, root, version: await versionOf(file, root) };
  };
  const path = `test-servers/${name}-${process.platform}-${process.arch}`;
  const folder = await cached(path, async (scratch, root, finalRoot) => {
    console.warn(`Fetching ${recipe.title} into .cache/ (once)`);
    await recipe.fetch(scratch, root, finalRoot);
    await programIn(root); // Throws if the program cannot run, which keeps it out of the cache.
  });
  return programIn(realpathSync(folder));
}

function executables({ executable }: Recipe, folders: string[]): string[] {
  const files = folders.map((folder) => join(folder, executable)).filter(existsSync);
  // Follow links, so that `initdb` is found beside `postgres`. But keep a link whose target has
  // another name: redis-server links to redis-check-rdb, which picks its behaviour by its name.
  return files.map((file) => {
    const real = realpathSync(file);
    return basename(real) === executable ? real : file;
  });
}
