import type { Redis } from "ioredis";
import type { MongoClient } from "mongodb";
import type { Client } from "pg";
import type { Certificates } from "./certificates.js";

// Each function opens one connection, passes it to `work`, and then closes it.
// The drivers are imported on first use, because they load slowly.

const TIMEOUT_MS = 10_000;

export async function withPostgres<T>(url: string, work: (client: Client) => Promise<T>) {
  const { default: pg } = await import("pg");
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: TIMEOUT_MS });
  try {
    await client.connect();
    return await work(client);
  } finally {
    await client.end();
  }
}

/** For a `rediss:` URL, pass the certificates of the server. The client shows the same. */
export async function withRedis<T>(
  url: string,
  work: (client: Redis) => Promise<T>,
  tls?: Certificates,
) {
  const { Redis } = await import("ioredis");
  const client = new Redis(url, {
    retryStrategy: () => null,
    commandTimeout: TIMEOUT_MS,
    ...(tls && { tls: { ca: tls.ca, cert: tls.certificate, key: tls.key } }),
  });
  // Only the "error" event says why a connection failed. Commands say only that it is closed.
  const failed = new Promise<never>((_, reject) => client.on("error", reject));
  try {
    return await Promise.race([failed, work(client)]);
  } finally {
    client.disconnect();
  }
}

export async function withMongo<T>(url: string, work: (client: MongoClient) => Promise<T>) {
  const { MongoClient } = await import("mongodb");
  const client = new MongoClient(url, { serverSelectionTimeoutMS: TIMEOUT_MS });
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}
