import { RevtrailError } from "@revtrail/core";

/**
 * Returns an error handler for the import of a driver. If the package `name` is not installed, it
 * throws an `INVALID_CONFIG` error that says how to install it. It throws any other error
 * unchanged.
 *
 * Put a `try` directly around the import, and call the handler in the `catch`. The `try` tells an
 * app's bundler that the package may be absent.
 */
export function missingDriver(name: string): (cause: Error & { code?: string }) => never {
  return (cause) => {
    if (!cause.code?.endsWith("MODULE_NOT_FOUND")) throw cause;
    const message = `This storage needs the package "${name}". Install it with: npm install ${name}`;
    throw new RevtrailError("INVALID_CONFIG", message, { cause });
  };
}
