import { Cluster } from "ioredis";
import { randomBytes } from "node:crypto";
import { createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { mongodbStorage } from "revtrail/mongodb";
import { postgresStorage } from "revtrail/postgres";
import { redisStorage } from "revtrail/redis";
import { onTestFinished } from "vitest";
import { servers } from "./servers.js";

export const freshNamespace = () => `t_${randomBytes(6).toString("hex")}`;

function onCluster(options) {
  const client = new Cluster(servers.redisCluster);
  return { ...redisStorage({ client, ...options }), close: async () => client.disconnect() };
}

const inMemory = new Map();
function sharedMemory({ namespace }) {
  if (!inMemory.has(namespace)) inMemory.set(namespace, memoryStorage());
  return { ...inMemory.get(namespace) };
}

/** Every way to run revtrail. Storages opened with one namespace share their data, and nothing else. */
const all = {
  memory: { server: true, open: sharedMemory },
  postgres: {
    server: servers.postgres,
    open: (options) => postgresStorage({ url: servers.postgres, ...options }),
  },
  "postgres, partitioned": {
    server: servers.postgres,
    open: (options) => postgresStorage({ url: servers.postgres, partitions: 3, ...options }),
  },
  "postgres, data indexed": {
    server: servers.postgres,
    open: (options) => postgresStorage({ url: servers.postgres, indexData: true, ...options }),
  },
  pgbouncer: {
    server: servers.pgbouncer,
    open: (options) => postgresStorage({ url: servers.pgbouncer, ...options }),
  },
  redis: {
    server: servers.redis,
    open: (options) => redisStorage({ url: servers.redis, ...options }),
  },
  "redis cluster": { server: servers.redisCluster, open: onCluster },
  mongodb: {
    server: servers.mongodbReplicaSet,
    open: (options) => mongodbStorage({ url: servers.mongodbReplicaSet, ...options }),
  },
  "mongodb, data indexed": {
    server: servers.mongodbReplicaSet,
    open: (options) =>
      mongodbStorage({ url: servers.mongodbReplicaSet, indexData: true, ...options }),
  },
  "mongodb, standalone": {
    server: servers.mongodb,
    open: (options) => mongodbStorage({ url: servers.mongodb, ...options }),
  },
};

/** The named set-ups, less those whose server could not be had. The global set-up has said so. */
export function setups(...names) {
  return (names.length > 0 ? names : Object.keys(all))
    .filter((name) => all[name].server)
    .map((name) => ({ name, ...all[name] }));
}

export const FOUR = ["memory", "postgres", "redis", "mongodb"];

/** A history on that set-up, which is closed when the test ends. */
export function historyOn(setup, { namespace = freshNamespace(), ...options } = {}) {
  const history = createHistory({ storage: setup.open({ namespace }), ...options });
  onTestFinished(() => history.close());
  return history;
}
