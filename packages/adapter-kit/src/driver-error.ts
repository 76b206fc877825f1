import { RevtrailError } from "@revtrail/core";

/**
 * Returns the error to throw when the driver `name` could not be imported. If the package is not
 * installed, that is an `INVALID_CONFIG` error that says how to install it. Any other `cause` is
 * returned unchanged.
 *
 * Put a `try` directly around the import: it tells an app's bundler that the package may be absent.
 * Next.js with webpack then imports an empty module and throws nothing. For that, pass no `cause`.
 */
export function driverError(name: string, cause?: unknown): unknown {
  const { code } = Object(cause) as { code?: unknown };
  const isNotInstalled = cause === undefined || String(code).endsWith("MODULE_NOT_FOUND");
  if (!isNotInstalled) return cause;
  const message = `This storage needs the package "${name}". Install it with: npm install ${name}`;
  return new RevtrailError("INVALID_CONFIG", message, { cause });
}
