import { RevtrailError } from "@revtrail/core";

/**
 * Returns an error handler for `import("driver").catch(missingDriver("driver"))`. If the package is
 * not installed, it throws an `INVALID_CONFIG` error that says how to install it. It throws any
 * other error unchanged.
 *
 * Write the `catch` directly after the `import`. That tells bundlers that the driver may be absent.
 */
export function missingDriver(name: string): (cause: Error & { code?: string }) => never {
  return (cause) => {
    if (!cause.code?.endsWith("MODULE_NOT_FOUND")) throw cause;
    const message = `This storage needs the package "${name}". Install it with: npm install ${name}`;
    throw new RevtrailError("INVALID_CONFIG", message, { cause });
  };
}
