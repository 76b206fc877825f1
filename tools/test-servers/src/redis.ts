import { HOST } from "./free-port.js";
import { launch, type Plan } from "./launch.js";
import type { Server } from "./server.js";

export interface RedisOptions {
  password?: string;
  /** Flush each write to an append-only file. Without this, nothing survives a restart. */
  durable?: boolean;
}

export function startRedis(options: RedisOptions = {}): Promise<Server> {
  return launch(redisPlan(options));
}

export function redisPlan({ password, durable }: RedisOptions, extra: string[] = []): Plan {
  const login = password ? `:${encodeURIComponent(password)}@` : "";
  return {
    name: "Redis",
    program: "redis",
    args: (port) => [
      ...["--bind", HOST, "--port", String(port), "--save", ""],
      ...(durable ? ["--appendonly", "yes", "--appendfsync", "always"] : []),
      ...(password ? ["--requirepass", password] : []),
      ...extra,
    ],
    listening: /Ready to accept connections/,
    url: (port) => `redis://${login}${HOST}:${port}`,
  };
}
