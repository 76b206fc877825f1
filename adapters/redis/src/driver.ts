import { missingDriver } from "@revtrail/adapter-kit";

/**
 * Loads the driver on first use, so that an app that uses another database does not need it.
 * The `try` around the import tells an app's bundler that the package may be absent.
 */
export async function loadDriver() {
  try {
    return await import("ioredis");
  } catch (cause) {
    return missingDriver("ioredis")(cause as Error);
  }
}
