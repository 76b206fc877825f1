import {
  connectionSettings,
  guardAgainstWrappers,
  perTransaction,
  trackResends,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import type { Storage } from "@revtrail/core";
import type { Db } from "mongodb";
import { withChains } from "./chains.js";
import type { Channel } from "./channel.js";
import { connect, type Run } from "./connection.js";
import { createFences } from "./fences.js";
import { indexesFor } from "./layout.js";
import { NewestCache } from "./newest-cache.js";
import { createReader } from "./read.js";
import { createRemover } from "./remove.js";
import { listTypes, scan } from "./scan.js";
import { checkSession, rethrowInTransaction, runTransaction, type Joined } from "./transaction.js";
import { createWriter } from "./write.js";

/** A `Db` from another version of the driver, such as `mongoose.connection.db`. */
interface MongodbDatabase {
  readonly databaseName: string;
  collection(name: string): unknown;
}

/** The options of {@link mongodbStorage}. Pass either a `url` or a `db`. */
export type MongodbOptions = (
  | {
      /** Such as `mongodb://user:password@host/database`. The storage opens its own client. */
      url: string;
      db?: undefined;
    }
  | {
      /** A database of your own client, from `client.db()`. That client is never closed. */
      db: Db | MongodbDatabase;
      url?: undefined;
    }
) &
  CommonOptions & {
    /** Set to false to create no indexes on first use. Without them, every call is slow. */
    setup?: boolean | undefined;
    /** Indexes the data, which makes `where` faster and writes slower. */
    indexData?: boolean | undefined;
    /** Indexes the meta, which makes a search by `meta` faster and writes slower. */
    indexMeta?: boolean | undefined;
  };

const POOL_BATCHES = { size: 32, concurrency: 4 };
const TRANSACTION_BATCHES = { size: 256, concurrency: 1 };

/**
 * Keeps revisions in one MongoDB collection. It needs the package `mongodb`. On first use it
 * connects, and creates the indexes that are missing.
 *
 * Transactions need a replica set. To join one that the app has opened, pass
 * `storageOptions: { session }`.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { mongodbStorage } from "revtrail/mongodb";
 *
 * const storage = mongodbStorage({ url: "mongodb://localhost/app", namespace: "audit" });
 * const history = createHistory({ storage });
 *
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(revision.data); // → { id: 1, title: "Hello" }
 * await history.close();
 * ```
 */
export function mongodbStorage(options: MongodbOptions): Required<Storage<Joined>> {
  const settings = connectionSettings(options, {
    owner: "mongodbStorage",
    clientOption: "db",
    otherOptions: ["setup", "indexData", "indexMeta"],
  });
  const { namespace, timeout } = settings;
  const { setup = true, indexData = false, indexMeta = false } = options;
  const indexing = { indexData, indexMeta };
  const callerDb = options.db as Db | undefined;
  const connection = connect(settings, callerDb, setup ? indexesFor(indexing) : []);
  // `write.ts` recognises an insert that it has sent again, so only the app can cause a resend.
  const resends = trackResends();

  function methodsOf(channel: Channel) {
    const reader = createReader(channel);
    const fences = createFences(channel, reader);
    const writer = createWriter(channel, { reader, fences, indexing });
    return { run: channel.run, reader, writer, remove: createRemover(channel, { reader, fences }) };
  }

  const channel = perTransaction({
    option: "session",
    check: checkSession,
    outside: methodsOf({
      run: connection.run,
      connection,
      limits: POOL_BATCHES,
      newestCache: new NewestCache(),
    }),
    inside(session, oneAtATime) {
      const send: Run = (request, pace) => {
        // The transaction may have ended since the call began. The request would then run outside it.
        checkSession(session);
        return connection.runOn(session, request, pace);
      };
      const run: Run = (request, pace) =>
        oneAtATime(() => send(request, pace)).catch(rethrowInTransaction);
      return methodsOf({ run, connection, limits: TRANSACTION_BATCHES, session });
    },
  });

  const outside = channel(undefined);
  const storeOutsideTransaction = withChains(outside.writer.storeOnParent, async (chain) => {
    if ((await connection.deployment()).kind === "standalone") return false;
    const work = (joined: Joined) => channel(joined).writer.storeChain(chain);
    return runTransaction(connection, work, { timeout, callerSession: undefined });
  });

  async function transaction<Result>(work: (joined: Joined) => Promise<Result>, outer?: Joined) {
    if (outer?.session?.inTransaction()) return work(outer);
    return runTransaction(connection, work, { timeout, callerSession: outer?.session });
  }

  return guardAgainstWrappers<Required<Omit<Storage<Joined>, "isUnwrapped">>>({
    store: (revision, storageOptions) =>
      resends.store(revision, () => channel(storageOptions).writer.store(revision)),
    storeOnParent: (revision, storageOptions) =>
      resends.store(revision, () => {
        const chosen = channel(storageOptions);
        return chosen === outside
          ? storeOutsideTransaction(revision)
          : chosen.writer.storeOnParent(revision);
      }),
    list: async (key, range, storageOptions) => channel(storageOptions).reader.list(key, range),
    get: async (key, number, storageOptions) => channel(storageOptions).reader.get(key, number),
    remove: async (key, range, storageOptions) => channel(storageOptions).remove(key, range),
    rewrite: async (key, number, data, storageOptions) =>
      channel(storageOptions).writer.rewrite(key, number, data),

    scan(hints, storageOptions) {
      // The channel is picked for each page, because the transaction may end during the scan.
      const run: Run = (request, pace) => channel(storageOptions).run(request, pace);
      return scan(run, { namespace, indexing }, hints);
    },

    listTypes: async (storageOptions) => listTypes(channel(storageOptions).run),
    replaceTrail: (revisions, newestCid, storageOptions) =>
      transaction(
        (joined) => channel(joined).writer.replaceTrail(revisions, newestCid),
        storageOptions,
      ),
    transaction,

    mayHaveResent: resends.mayHaveResent,
    // A transaction reads the app's document and its history from one snapshot. If it then changes
    // a document that another transaction has changed, the server aborts it. So it needs no lock.
    lockRecord: async () => {},
    // The driver never hands a session to another caller, and every request checks its transaction.
    noteOptions: () => {},
    close: () => connection.close(),
  });
}
