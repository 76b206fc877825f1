import { withMongo, withPostgres, withRedis } from "./clients.js";

// These check a server that this package did not start. Each rejects if it cannot be used.

export function inspectPostgres(url: string): Promise<{ version: string }> {
  return withPostgres(url, async (client) => {
    const { rows } = await client.query<{ server_version: string }>("SHOW server_version");
    return { version: rows[0]?.server_version.split(" ")[0] ?? "unknown" };
  });
}

export function inspectRedis(url: string): Promise<{ version: string }> {
  return withRedis(url, async (client) => {
    const info = await client.info("server");
    return { version: /^redis_version:(\S+)/m.exec(info)?.[1] ?? "unknown" };
  });
}

export function inspectMongo(url: string): Promise<{ version: string; replicaSet: boolean }> {
  return withMongo(url, async (client) => {
    const hello = await client.db("admin").command({ hello: 1 });
    const build = await client.db("admin").command({ buildInfo: 1 });
    return { version: String(build.version), replicaSet: "setName" in hello };
  });
}
