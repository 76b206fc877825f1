import { join } from "node:path";
import type { Scratch } from "../process/scratch.js";
import { unpackDebs } from "./apt.js";
import { fromCondaForge } from "./conda-forge.js";
import { entriesOf } from "./program.js";

/** How to find one server program, and how to download it if it is not installed. */
export interface Recipe {
  title: string;
  executable: string;
  refusesRoot?: boolean;
  /** It stands for one version, so an installed program is never used in its place. */
  pinned?: boolean;
  /** Where packages put the executable, under `/` or under a folder in the cache. */
  folders(root: string): string[];
  /** Unpacks the program into `root`, which is then renamed to `finalRoot`. */
  fetch(scratch: Scratch, root: string, finalRoot: string): Promise<void>;
  /** What to tell the user if the download fails. */
  advice: string;
}

export type ProgramName =
  | "postgres"
  | "postgres14"
  | "postgres18"
  | "pgbouncer"
  | "redis"
  | "redis6"
  | "valkey9"
  | "mongodb"
  | "mongodb5"
  | "mongodb8";

export const recipes: Record<ProgramName, Recipe> = {
  postgres: {
    title: "Postgres",
    executable: "postgres",
    refusesRoot: true,
    folders: (root) => entriesOf(join(root, "usr/lib/postgresql")).map((path) => join(path, "bin")),
    // `postgresql` is an empty package that depends on the distribution's major version.
    fetch: (scratch, root) =>
      unpackDebs(scratch, root, { packages: ["postgresql"], programs: /^postgresql-\d+$/ }),
    advice:
      "Install it (apt-get install postgresql, or brew install postgresql) or set TEST_POSTGRES_URL.",
  },
  postgres14: { ...pinned("Postgres 14", "postgres", "postgresql=14.23"), refusesRoot: true },
  postgres18: { ...pinned("Postgres 18", "postgres", "postgresql=18.6"), refusesRoot: true },
  pgbouncer: {
    title: "PgBouncer",
    executable: "pgbouncer",
    refusesRoot: true,
    folders: (root) => [join(root, "usr/sbin")],
    fetch: (scratch, root) =>
      unpackDebs(scratch, root, { packages: ["pgbouncer"], programs: /^pgbouncer$/ }),
    advice: "Install it (apt-get install pgbouncer, or brew install pgbouncer).",
  },
  redis: {
    title: "Redis",
    executable: "redis-server",
    folders: (root) => [join(root, "usr/bin")],
    // `redis-server` holds only a link to the program, which is in `redis-tools`.
    fetch: (scratch, root) =>
      unpackDebs(scratch, root, { packages: ["redis-server"], programs: /^redis-(server|tools)$/ }),
    advice:
      "Install it (apt-get install redis-server, or brew install redis) or set TEST_REDIS_URL.",
  },
  redis6: pinned("Redis 6.2", "redis-server", "redis-server=6.2.6"),
  valkey9: pinned("Valkey 9", "valkey-server", "valkey-server=9.1.0"),
  mongodb: {
    title: "MongoDB",
    executable: "mongod",
    // Debian has no MongoDB.
    ...fromCondaForge("mongodb=6.0.16"),
    advice:
      "Put mongod (https://www.mongodb.com/docs/manual/installation/) or micromamba " +
      "(https://mamba.readthedocs.io) on the PATH, or set TEST_MONGODB_URL.",
  },
  mongodb5: pinned("MongoDB 5.0", "mongod", "mongodb=5.0.3"),
  mongodb8: pinned("MongoDB 8.0", "mongod", "mongodb=8.0.23"),
};

function pinned(title: string, executable: string, spec: string): Recipe {
  return { title, executable, pinned: true, ...fromCondaForge(spec) };
}
