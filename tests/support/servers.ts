import { inject } from "vitest";

/** Undefined where a server was skipped. */
export interface Servers {
  postgres?: string;
  pgbouncer?: string;
  redis?: string;
  redisCluster?: { host: string; port: number }[];
  mongodb?: string;
  mongodbReplicaSet?: string;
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

/** Shared by all `*.db.test.ts` files at once: use a namespace of your own, and never flush one. */
export const servers = inject("servers");

/** Which kinds of server a test can start for itself, to kill or to configure. */
export const canStart = inject("canStart");

if (!servers) throw new Error("Unit tests have no servers. Name this file *.db.test.ts.");
