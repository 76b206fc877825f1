import type { Data } from "@revtrail/entry";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { messageOf } from "./explain.js";
import { Failure } from "./failure.js";
import { isObject } from "./objects.js";

/**
 * Returns the default export of a user's module. It must be an object that passes `isValid`.
 * `expected` describes such an object, for the error message.
 */
export async function loadModule<Exported>(
  path: string,
  expected: string,
  isValid: (exported: Data) => boolean,
): Promise<Exported> {
  if (!existsSync(path)) throw new Failure("usage", `Cannot load ${path}: there is no such file.`);
  const module = (await import(pathToFileURL(path).href).catch((error: unknown) => {
    const isTypeScript = /\.[cm]?ts$/.test(path);
    const advice = isTypeScript ? " Compile it to JavaScript first." : "";
    throw new Failure("usage", `Cannot load ${path}: ${messageOf(error)}${advice}`);
  })) as { default?: unknown };
  const exported = await module.default;
  if (isObject(exported) && isValid(exported)) return exported as Exported;
  throw new Failure("usage", `The default export of ${path} must be ${expected}.`);
}
