import type { Cluster, NatMap, Redis, RedisOptions } from "ioredis";
import { readFile } from "node:fs/promises";
import type { ConnectionOptions } from "node:tls";
import type { Address } from "./address.js";
import type { Client } from "./connection.js";
import { loadDriver } from "./driver.js";
import type { TlsSettings, UrlSettings } from "./url.js";

/** Where and how to open the storage's own connections. */
export interface Target {
  /** The driver's options for a server that holds data, whatever its address. */
  options: RedisOptions;
  /** The first addresses to ask: one server, nodes of a cluster, or Sentinels. */
  seeds: Address[];
  /** Set if the seeds are Sentinels: the master's name, and the driver's options for a Sentinel. */
  sentinel?: { name: string; options: RedisOptions };
  natMap?: NatMap | undefined;
}

export async function targetOfUrl({ driverUrl, sentinel, tls }: UrlSettings): Promise<Target> {
  const { Redis } = await loadDriver();
  // This client never connects. It only parses the URL.
  const { options } = new Redis(driverUrl, { lazyConnect: true });
  const tlsOptions = tls && { ...(options.tls as ConnectionOptions), ...(await readTls(tls)) };
  const sentinelTls = sentinel && { enableTLSForSentinelMode: true, sentinelTLS: tlsOptions };
  return targetOfOptions({
    ...options,
    tls: tlsOptions ?? options.tls,
    ...sentinel,
    ...sentinelTls,
  });
}

async function readTls({ caFile, certFile, keyFile, serverName }: TlsSettings) {
  return {
    ...(caFile !== undefined && { ca: await readFile(caFile) }),
    ...(certFile !== undefined && { cert: await readFile(certFile) }),
    ...(keyFile !== undefined && { key: await readFile(keyFile) }),
    ...(serverName !== undefined && { servername: serverName }),
  };
}

/** Copies the settings of a caller-owned client. */
export async function targetOfClient(client: Client): Promise<Target> {
  if (!client.isCluster) {
    const { options, condition } = client as Redis;
    // The app may have changed the database with SELECT.
    return targetOfOptions({ ...options, db: condition?.select ?? options.db });
  }
  const cluster = client as Cluster;
  if (cluster.status !== "ready") await cluster.ping(); // until then, it knows no nodes
  const nodes = cluster.nodes().map(({ options }) => options);
  const { keyPrefix, natMap } = cluster.options;
  const options = { ...nodes[0], ...(keyPrefix && { keyPrefix }) };
  return { options, seeds: nodes.map(addressOf), natMap };
}

function targetOfOptions({ sentinels, ...options }: RedisOptions): Target {
  if (!sentinels) return { options, seeds: [addressOf(options)] };
  const { name = "", sentinelUsername, sentinelPassword, sentinelTLS, family, natMap } = options;
  const login = { username: sentinelUsername, password: sentinelPassword };
  return {
    options: { ...options, tls: options.enableTLSForSentinelMode ? options.tls : undefined },
    seeds: sentinels.map(({ host, port = 26379 }) => addressOf({ host, port })),
    sentinel: { name, options: { ...login, family, tls: sentinelTLS, enableReadyCheck: false } },
    natMap,
  };
}

function addressOf({ host = "localhost", port = 6379 }: RedisOptions): Address {
  return { host, port };
}
