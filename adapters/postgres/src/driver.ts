import { missingDriver } from "@revtrail/adapter-kit";

/**
 * Loads the driver on first use, so that an app that uses another database does not need it.
 * The `try` around the import tells an app's bundler that the package may be absent.
 */
export async function loadDriver() {
  try {
    const driver = await import("pg");
    // Older versions have only a default export. With `require`, there is none.
    return driver.default ?? driver;
  } catch (cause) {
    return missingDriver("pg")(cause as Error);
  }
}
