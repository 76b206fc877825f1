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
  type RedisCluster,
  type Server,
} from "@revtrail/test-servers";
import type { TestProject } from "vitest/node";
import type { CanStart, Servers } from "./servers.js";

type Name = keyof Servers;

/** A server that we started, or one that a variable names and that is not ours to stop. */
type Source = Pick<Server, "url" | "version"> &
  Partial<Pick<RedisCluster, "stop" | "nodes">> & { variable?: string };

/** Each server, and the kind of private server that a test may start when it is selected. */
const KINDS: Record<Name, keyof CanStart> = {
  postgres: "postgres",
  pgbouncer: "postgres",
  redis: "redis",
  redisCluster: "redis",
  mongodb: "mongodb",
  mongodbReplicaSet: "mongodb",
};
const NAMES = Object.keys(KINDS) as Name[];

export default async function setup(project: TestProject) {
  const selected = selectedNames();
  const sources = lazySources();
  const servers: Servers = {};
  const canStart: CanStart = { postgres: false, redis: false, mongodb: false };
  const lines = new Map<Name, string>();

  const outcomes = await Promise.allSettled([
    ...selected.map(async (name) => {
      const source = await sources.get(name).catch(skipUnlessCi(name));
      if (!source) return;
      Object.assign(servers, { [name]: source.nodes ?? source.url });
      lines.set(name, source.version + (source.variable ? ` (${source.variable})` : ""));
    }),
    ...[...new Set(selected.map((name) => KINDS[name]))].map(async (kind) => {
      const program = await findProgram(kind).catch(skipUnlessCi(`a private ${kind} server`));
      canStart[kind] = program !== undefined;
    }),
  ]);
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure) {
    await sources.stop();
    throw failure.reason;
  }

  console.log("Test servers");
  for (const name of NAMES) {
    const skipped = selected.includes(name) ? "SKIPPED: unavailable" : "skipped by TEST_SERVERS";
    console.log(`  ${name.padEnd(18)} ${lines.get(name) ?? skipped}`);
  }
  project.provide("servers", servers);
  project.provide("canStart", canStart);
  return sources.stop;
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

function skipUnlessCi(what: string) {
  return (error: unknown) => {
    if (process.env.CI || !(error instanceof ServerUnavailable)) throw error;
    console.warn(`\n!!! SKIPPING the tests that need ${what} !!!\n${error.message}\n`);
    return undefined;
  };
}

/** Gets each server at most once, on demand: PgBouncer needs Postgres, selected or not. */
function lazySources() {
  const asked = new Map<Name, Promise<Source>>();
  const mongo = async (replicaSet: boolean) => {
    const named = await external("TEST_MONGODB_URL", inspectMongo);
    if (named?.replicaSet !== replicaSet) return startMongo({ replicaSet });
    return { ...named, url: withDatabase(named.url) };
  };
  const ways: Record<Name, () => Promise<Source>> = {
    postgres: async () => (await external("TEST_POSTGRES_URL", inspectPostgres)) ?? startPostgres(),
    pgbouncer: async () => startPgBouncer((await get("postgres")).url),
    redis: async () => (await external("TEST_REDIS_URL", inspectRedis)) ?? startRedis(),
    redisCluster: () => startRedisCluster(),
    mongodb: () => mongo(false),
    mongodbReplicaSet: () => mongo(true),
  };

  function get(name: Name): Promise<Source> {
    const source = asked.get(name) ?? ways[name]();
    asked.set(name, source);
    return source;
  }
  async function stop() {
    await Promise.allSettled([...asked.values()].map(async (source) => (await source).stop?.()));
  }
  return { get, stop };
}

async function external<Facts>(variable: string, inspect: (url: string) => Promise<Facts>) {
  const url = process.env[variable];
  if (!url) return undefined;
  const facts = await inspect(url).catch((error: unknown) => {
    // As text, because Vitest crashes when it prints an ioredis error as a `cause`.
    throw new Error(`The server that ${variable} names cannot be used. ${String(error)}`);
  });
  return { ...facts, url, variable };
}

/** Adds the database `test` if there is none. `URL` cannot parse a list of hosts. */
function withDatabase(url: string): string {
  const [, server, query] = /^([^/]+\/\/[^/?]+)\/?(?:\?(.*))?$/.exec(url) ?? [];
  if (!server) return url;
  const options = query ? [query] : [];
  // Naming a database would otherwise change where the user is looked up.
  if (server.includes("@") && !/authSource=/i.test(url)) options.push("authSource=admin");
  return `${server}/test${options.length > 0 ? "?" : ""}${options.join("&")}`;
}
