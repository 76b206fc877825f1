import { inject } from "vitest";

/** Each shared server's address, or undefined if that server was skipped. */
export interface Servers {
  postgres?: string;
  pgbouncer?: string;
  redis?: string;
  redisCluster?: { host: string; port: number }[];
  mongodb?: string;
  mongodbReplicaSet?: string;
  /** `sqlite:` and a temporary folder. If this is set, `better-sqlite3` can be imported. */
  sqlite?: string;
}

export interface CanStart {
  postgres: boolean;
  redis: boolean;
  mongodb: boolean;
}

declare module "vitest" {
  interface ProvidedContext {
    servers: Servers;
    canStart: CanStart;
  }
}

/** All test files use these servers at the same time. Use a fresh namespace, and never flush. */
export const servers = inject("servers");

/** Which kinds of server a test can start for itself, to kill or to configure. */
export const canStart = inject("canStart");

if (!servers) throw new Error("Unit tests have no servers. Name this file *.db.test.ts.");
