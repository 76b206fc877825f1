import {
  connectionSettings,
  guardAgainstWrappers,
  trackResends,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import type { Storage } from "@revtrail/core";
import { connect, type Client } from "./connection.js";
import { listTypes } from "./list-types.js";
import { createReader } from "./read.js";
import { scan } from "./scan.js";
import { createWriter } from "./write.js";

/** The options of {@link redisStorage}. Pass either a `url` or a `client`. */
export type RedisOptions = (
  | {
      /**
       * `redis://user:password@host:6379/0` for one server or any node of a cluster, or
       * `redis+sentinel://host:26379,host:26380/NAME`. For TLS, write `rediss` in place of `redis`.
       */
      url: string;
      client?: undefined;
    }
  | {
      /** Your own ioredis `Redis` or `Cluster`. It may have a `keyPrefix`, and is never closed. */
      client: Client;
      url?: undefined;
    }
) &
  CommonOptions & {
    /**
     * Acknowledge a write only when at least this many replicas have it, so that a failover does not
     * lose it. Under Sentinel, every working replica must have it. Reading a record's newest revision
     * waits too. 0 by default, unless the URL has `?waitForReplicas=1`.
     *
     * Waiting would block your own `client`. So the storage then opens its own connections with that
     * client's settings, and you must close the history.
     */
    waitForReplicas?: number | undefined;
  };

/**
 * Keeps revisions in Redis, on one server, under Sentinel or in a cluster. It needs the package `ioredis`, and a
 * server that allows Lua scripts. It connects on first use, and has no transactions.
 *
 * With its default settings, Redis can lose data. Set `appendonly yes`, `appendfsync always` and
 * `maxmemory-policy noeviction`. With replicas, pass `waitForReplicas`.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { redisStorage } from "revtrail/redis";
 *
 * const storage = redisStorage({ url: "redis://localhost", namespace: "wiki" });
 * const history = createHistory({ storage });
 *
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Page" });
 * console.log(revision.data); // → { id: 1, title: "Hello" }
 * await history.close();
 * ```
 */
export function redisStorage(options: RedisOptions): Required<Omit<Storage, "transaction">> {
  const settings = connectionSettings(options, {
    owner: "redisStorage",
    clientOption: "client",
    otherOptions: ["waitForReplicas"],
  });
  const { namespace } = settings;
  const connection = connect(settings, options);
  const reader = createReader(connection, namespace);
  const resends = trackResends();
  const writer = createWriter(connection, { namespace, reader, resends });

  return guardAgainstWrappers<Required<Omit<Storage, "transaction" | "isUnwrapped">>>({
    store: (revision) => resends.store(revision, () => writer.store(revision)),
    storeOnParent: (revision) => resends.store(revision, () => writer.storeOnParent(revision)),
    list: (key, range) => reader.list(key, range),
    get: (key, number) => reader.get(key, number),
    remove: (key, range) => writer.remove(key, range),
    rewrite: (key, number, data) => writer.rewrite(key, number, data),
    scan: (hints) => scan(connection, reader, namespace, hints),
    replaceTrail: (revisions, newestCid) => writer.replaceTrail(revisions, newestCid),
    listTypes: () => listTypes(connection, namespace),
    mayHaveResent: resends.mayHaveResent,
    // Without transactions, there is no lock to hold, and no storage option to note.
    lockRecord: async () => {},
    noteOptions: () => {},
    close: () => connection.close(),
  });
}
