import { RevtrailError } from "@revtrail/core";

/** Refuses an argument that an adapter has passed to the kit's function `owner`. */
export function invalidArgument(owner: string, name: string, rule: string): RevtrailError {
  return new RevtrailError("INVALID_CONFIG", `${owner}: \`${name}\` must be ${rule}.`);
}

/** Takes the arguments by name, as in `checkFunctions("once", { start })`. */
export function checkFunctions(owner: string, functions: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(functions)) {
    if (typeof value !== "function") throw invalidArgument(owner, name, "a function");
  }
}
