import { launch } from "./launch.js";
import { redisPlan } from "./redis.js";
import type { Server } from "./server.js";

/** Starts an older Redis than the system's, or Valkey. Each is fetched on first use. */
export function startRedisVersion(program: "redis6" | "valkey9"): Promise<Server> {
  return launch({ ...redisPlan({}), program });
}
