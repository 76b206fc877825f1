import { missingDriver } from "@revtrail/adapter-kit";

/** Loads the driver on first use, so that an app that uses another database does not need it. */
export async function loadDriver() {
  return (await import("pg").catch(missingDriver("pg"))).default;
}
