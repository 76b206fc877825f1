import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import type { User } from "../process/unprivileged-user.js";

export interface Program {
  file: string;
  version: string;
  /** For a fetched program, the folder that holds it and its libraries, laid out like `/`. */
  root?: string;
}

/**
 * A minimal environment, so that variables such as PGPORT do not affect the server. The locale is
 * fixed because we match text in the server's log.
 */
export function environmentFor(root: string | undefined): NodeJS.ProcessEnv {
  const fetched = root ? ["lib", "usr/lib"].flatMap((lib) => libraryFolders(join(root, lib))) : [];
  const libraries = [...fetched, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  return { PATH: process.env.PATH, LC_ALL: "C", LD_LIBRARY_PATH: libraries || undefined };
}

/** Asks a program for its version, which also shows that it can run here. */
export async function versionOf(file: string, root?: string, user?: User): Promise<string> {
  const options = { ...user, cwd: "/", env: environmentFor(root) };
  const { stdout } = await promisify(execFile)(file, ["--version"], options);
  const version = /\d+(\.\d+)+/.exec(stdout)?.[0];
  if (!version) throw new Error(`${file} printed no version: ${stdout}`);
  return version;
}

/** The paths of a folder's entries, highest version first. Empty if the folder is missing. */
export function entriesOf(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  names.sort((a, b) => b.localeCompare(a, "en", { numeric: true }));
  return names.map((name) => join(folder, name));
}

function libraryFolders(lib: string): string[] {
  return [lib, ...entriesOf(lib).filter((path) => /-linux-gnu\w*$/.test(path))];
}
