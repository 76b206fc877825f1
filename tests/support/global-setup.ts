import {
  findProgram,
  inspectMongo,
  inspectPostgres,
  inspectRedis,
  ServerUnavailable,
  startMongo,
  startPgBouncer,
  startPostgres,
  startRedis,
  startRedisCluster,
  startSqlite,
  type RedisCluster,
  type Server,
} from "@revtrail/test-servers";
import type { TestProject } from "vitest/node";
import type { CanStart, Servers } from "./servers.js";

type Name = keyof Servers;

/**
 * A server that this run started, or an external one that the environment variable `variable`
 * names. An external server has no `stop`.
 */
type SharedServer = Pick<Server, "url" | "version"> &
  Partial<Pick<RedisCluster, "stop" | "nodes">> & { variable?: string };

/** Each server's kind. When a server is selected, tests may also start private ones of its kind. */
const KINDS: Record<Name, keyof CanStart | undefined> = {
  postgres: "postgres",
  pgbouncer: "postgres",
  redis: "redis",
  redisCluster: "redis",
  mongodb: "mongodb",
  mongodbReplicaSet: "mongodb",
  sqlite: undefined,
};
const NAMES = Object.keys(KINDS) as Name[];

/** Starts the shared servers, all at once, and returns the function that stops them. */
export default async function setup(project: TestProject) {
  const selected = selectedNames();
  const selectedKinds = [...new Set(selected.flatMap((name) => KINDS[name] ?? []))];
  const shared = serversOnDemand();
  const servers: Servers = {};
  const canStart: CanStart = { postgres: false, redis: false, mongodb: false };
  const versions = new Map<Name, string>();

  const outcomes = await Promise.allSettled([
    ...selected.map(async (name) => {
      const server = await shared.get(name).catch(skipUnlessCi(name));
      if (!server) return;
      Object.assign(servers, { [name]: server.nodes ?? server.url });
      versions.set(name, server.version + (server.variable ? ` (${server.variable})` : ""));
    }),
    ...selectedKinds.map(async (kind) => {
      const program = await findProgram(kind).catch(skipUnlessCi(`a private ${kind} server`));
      canStart[kind] = program !== undefined;
    }),
  ]);
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure) {
    await shared.stop();
    throw failure.reason;
  }

  console.log("Test servers");
  for (const name of NAMES) {
    const skipped = selected.includes(name) ? "SKIPPED: unavailable" : "skipped by TEST_SERVERS";
    console.log(`  ${name.padEnd(18)} ${versions.get(name) ?? skipped}`);
  }
  project.provide("servers", servers);
  project.provide("canStart", canStart);
  return shared.stop;
}

function selectedNames(): Name[] {
  const list = process.env.TEST_SERVERS;
  if (!list) return NAMES;
  if (process.env.CI) throw new Error("CI must test every server. Unset TEST_SERVERS.");
  const names = list.split(",").map((name) => name.trim());
  const unknown = names.find((name) => !Object.hasOwn(KINDS, name));
  if (unknown !== undefined) {
    throw new Error(`TEST_SERVERS names "${unknown}". Choose from ${NAMES.join(", ")}.`);
  }
  return NAMES.filter((name) => names.includes(name));
}

/** Returns an error handler that turns an unavailable server into a warning, except in CI. */
function skipUnlessCi(what: string) {
  return (error: unknown) => {
    if (process.env.CI || !(error instanceof ServerUnavailable)) throw error;
    console.warn(`\n!!! SKIPPING the tests that need ${what} !!!\n${error.message}\n`);
    return undefined;
  };
}

/** Starts each server once, when it is first needed. PgBouncer needs Postgres, selected or not. */
function serversOnDemand() {
  const requested = new Map<Name, Promise<SharedServer>>();
  const mongo = async (replicaSet: boolean) => {
    const server = await external("TEST_MONGODB_URL", inspectMongo);
    if (server?.replicaSet !== replicaSet) return startMongo({ replicaSet });
    return { ...server, url: withDatabase(server.url) };
  };
  const starters: Record<Name, () => Promise<SharedServer>> = {
    postgres: async () => (await external("TEST_POSTGRES_URL", inspectPostgres)) ?? startPostgres(),
    pgbouncer: async () => startPgBouncer((await get("postgres")).url),
    redis: async () => (await external("TEST_REDIS_URL", inspectRedis)) ?? startRedis(),
    redisCluster: () => startRedisCluster(),
    mongodb: () => mongo(false),
    mongodbReplicaSet: () => mongo(true),
    sqlite: startSqlite,
  };

  function get(name: Name): Promise<SharedServer> {
    const server = requested.get(name) ?? starters[name]();
    requested.set(name, server);
    return server;
  }
  async function stop() {
    await Promise.allSettled(
      [...requested.values()].map(async (server) => (await server).stop?.()),
    );
  }
  return { get, stop };
}

/** Returns the server that an environment variable names, or undefined if it is not set. */
async function external<Facts>(variable: string, inspect: (url: string) => Promise<Facts>) {
  const url = process.env[variable];
  if (!url) return undefined;
  const facts = await inspect(url).catch((error: unknown) => {
    // The error goes into the message, because Vitest crashes when it prints an ioredis error as a `cause`.
    throw new Error(`The server that ${variable} names cannot be used. ${String(error)}`);
  });
  return { ...facts, url, variable };
}

/**
 * Adds the database `test` to a MongoDB URL that names none. It uses a pattern because `URL`
 * cannot parse a list of hosts.
 */
function withDatabase(url: string): string {
  const [, server, query] = /^([^/]+\/\/[^/?]+)\/?(?:\?(.*))?$/.exec(url) ?? [];
  if (!server) return url;
  const options = query ? [query] : [];
  // MongoDB looks for the user in the URL's database, and in `admin` if there is none. Keep `admin`.
  if (server.includes("@") && !/authSource=/i.test(url)) options.push("authSource=admin");
  return `${server}/test${options.length > 0 ? "?" : ""}${options.join("&")}`;
}
