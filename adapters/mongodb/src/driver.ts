import { driverError } from "@revtrail/adapter-kit";
import type * as mongodb from "mongodb";
import os from "node:os";

type Driver = Pick<typeof mongodb, "MongoClient" | "MongoParseError">;

/**
 * Loads the driver on first use, so that an app that uses another database does not need it.
 * See `driverError` for what an app's bundler needs from this code.
 */
async function loadDriver(): Promise<Driver> {
  let cause: unknown;
  try {
    const driver = await import("mongodb");
    if (driver.MongoClient) return driver;
  } catch (error) {
    cause = error;
  }
  const fromMongoose = await loadMongooseDriver();
  if (fromMongoose) return fromMongoose;
  throw driverError("mongodb", cause);
}

/** Some package managers install Mongoose's driver where only Mongoose can import it. */
async function loadMongooseDriver(): Promise<Driver | undefined> {
  try {
    // @ts-expect-error Mongoose is an optional peer that this repository does not install.
    const mongoose: unknown = await import("mongoose");
    return (mongoose as { mongo?: Driver }).mongo;
  } catch {
    return undefined;
  }
}

/** Returns a client that has not connected yet. */
export async function createClient(
  url: string,
  options: mongodb.MongoClientOptions,
): Promise<mongodb.MongoClient> {
  const { MongoClient, MongoParseError } = await loadDriver();
  try {
    // Unless it is given `os`, a recent driver loads it with `import()`, which fails under Jest.
    return new MongoClient(url, { ...options, runtimeAdapters: { os } });
  } catch (error) {
    // An older driver refuses that option. If the URL is at fault, this throws the same again.
    if (error instanceof MongoParseError) return new MongoClient(url, options);
    throw error;
  }
}
