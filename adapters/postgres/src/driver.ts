import { driverError } from "@revtrail/adapter-kit";

/**
 * Loads the driver on first use, so that an app that uses another database does not need it.
 * See `driverError` for what an app's bundler needs from this code.
 */
export async function loadDriver() {
  try {
    const driver = await import("pg");
    // Older versions have only a default export. With `require`, there is none.
    const { Client, Pool } = driver.default ?? driver;
    if (Pool) return { Client, Pool };
  } catch (cause) {
    throw driverError("pg", cause);
  }
  throw driverError("pg");
}
