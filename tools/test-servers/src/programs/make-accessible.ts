import { execFile } from "node:child_process";
import { join, relative } from "node:path";
import { promisify } from "node:util";
import type { Scratch } from "../process/scratch.js";
import { canAccess, type User } from "../process/unprivileged-user.js";
import type { Program } from "./program.js";

const run = promisify(execFile);

/** Returns the program, or a copy in `scratch` if the user cannot read the cache, as in /root. */
export async function makeAccessible(
  program: Program,
  user: User | undefined,
  scratch: Scratch,
): Promise<Program> {
  if (!user || !program.root || canAccess(user, program.file)) return program;
  const root = scratch.path("program");
  await run("cp", ["-a", program.root, root]);
  await run("chmod", ["-R", "a+rX", root]);
  return { ...program, root, file: join(root, relative(program.root, program.file)) };
}
