import { driverError } from "@revtrail/adapter-kit";

/**
 * Loads the driver on first use, so that an app that uses another database does not need it.
 * See `driverError` for what an app's bundler needs from this code.
 */
export async function loadDriver() {
  try {
    const driver = await import("ioredis");
    // Early 5.x versions export the class only as the default.
    const Redis = driver.Redis ?? driver.default;
    if (typeof Redis === "function") return { Redis };
  } catch (cause) {
    throw driverError("ioredis", cause);
  }
  throw driverError("ioredis");
}
