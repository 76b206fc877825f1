import { connectionSettings, type CommonOptions, type createWarn } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type { PostgresPool } from "./client.js";
import { SCHEMA_OPTIONS, type PostgresSchemaOptions } from "./layout.js";

/** The options of `postgresStorage`. Pass either a `url` or a `pool`. */
export type PostgresOptions = (
  | {
      /** Such as `postgres://user:password@host/database`. The storage opens a pool of ten. */
      url: string;
      pool?: undefined;
    }
  | {
      /** Your own `pg` Pool. The storage never closes it. */
      pool: PostgresPool;
      url?: undefined;
    }
) &
  CommonOptions &
  PostgresSchemaOptions & {
    /** Set to false to create nothing on first use. Run `postgresSchema` as a migration instead. */
    setup?: boolean | undefined;
    /**
     * Lets separate calls share a statement, which is much faster under load. It is on with a `url`,
     * and off with your own `pool`. Turn it on there only if every checkout is alike: a batch runs
     * as one of its callers, so the pool must not set a tenant or a role for each caller.
     */
    batch?: boolean | undefined;
  };

/** Checks the options that are not about the table, and fills in their defaults. */
export function settingsOf(options: PostgresOptions, warn: ReturnType<typeof createWarn>) {
  const settings = connectionSettings(options, {
    owner: "postgresStorage",
    clientOption: "pool",
    otherOptions: ["setup", "batch", ...SCHEMA_OPTIONS],
  });
  const { batch = !options.pool } = options;
  if (typeof batch !== "boolean") {
    throw new RevtrailError("INVALID_CONFIG", "`batch` must be true or false.");
  }

  // Obeying it now would hide the revisions that are already stored elsewhere.
  const urlSchema = new URLSearchParams(settings.url?.split("?")[1]).get("schema") ?? "public";
  if (urlSchema !== "public" && options.schema === undefined) {
    const message =
      "The URL's `?schema=` is for Prisma, and is ignored: the `search_path` decides where the " +
      "revisions are. To choose their schema, pass the option `schema` to `postgresStorage`.";
    warn("REVTRAIL_SCHEMA_IN_URL", message);
  }
  return { ...settings, batch, mayCreate: options.setup !== false };
}
