import { RevtrailError } from "@revtrail/core";

/** Runs `start` on first use, and again only after it has failed. */
export function once<Value>(start: () => Promise<Value>): () => Promise<Value> {
  let value: Promise<Value> | undefined;
  return () =>
    (value ??= start().catch((error) => {
      value = undefined;
      throw error;
    }));
}

/**
 * For `import("driver").catch(missingDriver("driver"))`. The `catch` must stand right at the import:
 * that is how bundlers know that the driver may be absent.
 */
export function missingDriver(name: string): (cause: Error & { code?: string }) => never {
  return (cause) => {
    if (!cause.code?.endsWith("MODULE_NOT_FOUND")) throw cause;
    const message = `This storage needs the package "${name}". Install it with: npm install ${name}`;
    throw new RevtrailError("INVALID_CONFIG", message, { cause });
  };
}
