import { Cluster } from "ioredis";
import { randomBytes } from "node:crypto";
import { createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { mongodbStorage } from "revtrail/mongodb";
import { postgresStorage } from "revtrail/postgres";
import { redisStorage } from "revtrail/redis";
import { sqliteStorage } from "revtrail/sqlite";
import { inject, onTestFinished } from "vitest";
import { servers } from "./servers.js";
import { openDatabase, sqliteUrl } from "./sqlite.js";

/** A name that no other test uses, for a table, a collection, a key prefix or a database. */
export const freshNamespace = () => `t_${randomBytes(6).toString("hex")}`;

const TODAYS_ADAPTERS = { memoryStorage, postgresStorage, redisStorage, mongodbStorage };

const INDEXED = { indexData: true, indexMeta: true };

const memoryByNamespace = new Map();

function openMemory({ namespace }, adapters = TODAYS_ADAPTERS) {
  if (!memoryByNamespace.has(namespace)) memoryByNamespace.set(namespace, adapters.memoryStorage());
  return { ...memoryByNamespace.get(namespace) };
}

function openRedisCluster(options, adapters = TODAYS_ADAPTERS) {
  const client = new Cluster(servers.redisCluster);
  return {
    ...adapters.redisStorage({ client, ...options }),
    close: async () => client.disconnect(),
  };
}

function byUrl(adapterName, url, fixedOptions = {}) {
  return {
    server: url,
    open: (options, adapters = TODAYS_ADAPTERS) =>
      adapters[adapterName]({ url, ...fixedOptions, ...options }),
  };
}

/** Each namespace has a file of its own, so that tests do not wait for each other's locks. */
function sqliteByUrl(fixedOptions = {}) {
  return {
    server: servers.sqlite,
    urlFor: sqliteUrl,
    open: (options) =>
      sqliteStorage({ url: sqliteUrl(options.namespace), ...fixedOptions, ...options }),
  };
}

/** With the settings that differ most from those of the adapter's own connections. */
function openCallerOwnedSqlite(options) {
  const database = openDatabase(sqliteUrl(options.namespace)).defaultSafeIntegers();
  return { ...sqliteStorage({ database, ...options }), close: async () => void database.close() };
}

/**
 * Every way to run revtrail. `server` is undefined where the server is not available.
 * `open(options, adapters)` returns a storage, made with today's adapters unless others are passed.
 * Storages that are opened with one namespace share their data, and nothing else.
 */
const SETUPS = {
  memory: { server: true, open: openMemory },
  postgres: byUrl("postgresStorage", servers.postgres),
  "postgres, partitioned": byUrl("postgresStorage", servers.postgres, { partitions: 3 }),
  "postgres, data indexed": byUrl("postgresStorage", servers.postgres, INDEXED),
  pgbouncer: byUrl("postgresStorage", servers.pgbouncer),
  redis: byUrl("redisStorage", servers.redis),
  "redis cluster": { server: servers.redisCluster, open: openRedisCluster },
  mongodb: byUrl("mongodbStorage", servers.mongodbReplicaSet),
  "mongodb, data indexed": byUrl("mongodbStorage", servers.mongodbReplicaSet, INDEXED),
  "mongodb, standalone": byUrl("mongodbStorage", servers.mongodb),
  sqlite: sqliteByUrl(),
  "sqlite, data indexed": { ...sqliteByUrl(INDEXED), isSlowTier: true },
  "sqlite, caller-owned": { server: servers.sqlite, open: openCallerOwnedSqlite, isSlowTier: true },
};

/**
 * Returns the named set-ups, or all of them if none is named. It leaves out those whose server is
 * not available. The global set-up has already printed a warning about them. `npm test` also
 * leaves out those marked `isSlowTier`.
 */
export function setups(...names) {
  return (names.length > 0 ? names : Object.keys(SETUPS))
    .filter((name) => SETUPS[name].server)
    .filter((name) => !SETUPS[name].isSlowTier || inject("width") === "full")
    .map((name) => ({ name, ...SETUPS[name] }));
}

/** One set-up for each of the four adapters. */
export const FOUR = ["memory", "postgres", "redis", "mongodb"];

/** The URL with which another process reaches this namespace. */
export const urlOf = (setup, namespace) => setup.urlFor?.(namespace) ?? setup.server;

/** Returns a history on that set-up. It is closed when the test ends. */
export function historyOn(setup, { namespace = freshNamespace(), ...options } = {}) {
  const history = createHistory({ storage: setup.open({ namespace }), ...options });
  onTestFinished(() => history.close());
  return history;
}
