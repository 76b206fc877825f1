import { isObject, messageOf } from "@revtrail/values";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Failure } from "./failure.js";

/** The default export of the user's module. `expected` describes the object that passes `fits`. */
export async function loadModule<Exported>(
  path: string,
  expected: string,
  fits: (exported: Record<string, unknown>) => boolean,
): Promise<Exported> {
  if (!existsSync(path)) throw new Failure("usage", `Cannot load ${path}: there is no such file.`);
  const module = (await import(pathToFileURL(path).href).catch((error: unknown) => {
    const advice = /\.[cm]?ts$/.test(path) ? " Compile it to JavaScript first." : "";
    throw new Failure("usage", `Cannot load ${path}: ${messageOf(error)}${advice}`);
  })) as { default?: unknown };
  const exported = await module.default;
  if (isObject(exported) && fits(exported)) return exported as Exported;
  throw new Failure("usage", `The default export of ${path} must be ${expected}.`);
}
