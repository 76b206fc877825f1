import {
  connectionSettings,
  guardAgainstWrappers,
  perTransaction,
  retryWhileLocked,
  trackResends,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import { RevtrailError, type Key, type Storage } from "@revtrail/core";
import { poolBatches, separateCalls, transactionBatches } from "./batches.js";
import { createClientWarnings } from "./client-warnings.js";
import { connect, type PostgresPool, type Run } from "./connection.js";
import { isBlocked } from "./errors.js";
import { layoutOf, SCHEMA_OPTIONS, type PostgresSchemaOptions } from "./layout.js";
import { createLocker, erasureHashOf, recordHashOf, SHORT_WAIT_SQL } from "./lock.js";
import { createReader } from "./read.js";
import { createRemover } from "./remove.js";
import { scan } from "./scan.js";
import { createSetup } from "./setup.js";
import {
  checkClient,
  checkIsOpen,
  rethrowInTransaction,
  runTransaction,
  type Joined,
} from "./transaction.js";
import { createWriter } from "./write.js";

/** The options of {@link postgresStorage}. Pass either a `url` or a `pool`. */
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

/**
 * Keeps revisions in one Postgres table. It needs the package `pg`. On first use it connects, and
 * creates the table if that is missing.
 *
 * To join a transaction that the app has opened, pass `storageOptions: { client }`.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { postgresStorage } from "revtrail/postgres";
 *
 * const storage = postgresStorage({ url: "postgres://localhost/app", schema: "audit" });
 * const history = createHistory({ storage });
 *
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(revision.data); // → { id: 1, title: "Hello" }
 * await history.close();
 * ```
 */
export function postgresStorage(options: PostgresOptions): Required<Storage<Joined>> {
  const settings = connectionSettings(options, {
    owner: "postgresStorage",
    clientOption: "pool",
    otherOptions: ["setup", "batch", ...SCHEMA_OPTIONS],
  });
  const { batch: sharesBatches = !options.pool } = options;
  if (typeof sharesBatches !== "boolean") {
    throw new RevtrailError("INVALID_CONFIG", "`batch` must be true or false.");
  }
  const layout = layoutOf(options);
  const connection = connect(settings, options.pool);
  const setup = createSetup(connection, layout, { enabled: options.setup !== false });
  const resends = trackResends();
  const clientWarnings = createClientWarnings();

  /** The pool has one channel, and each transaction its own. A channel's calls share batches. */
  function createChannel(runWithoutSetup: Run, { inTransaction }: { inTransaction: boolean }) {
    const run = setup.wrap(runWithoutSetup, { inTransaction });
    const outsideBatches = sharesBatches ? poolBatches : separateCalls;
    const batch = inTransaction ? transactionBatches : outsideBatches;
    const reader = createReader(run, { layout, batch });
    const writer = createWriter(run, { layout, batch, reader, inTransaction });
    const lock = createLocker(run, { layout, batch });
    const remover = createRemover(run, layout);
    return { run, runWithoutSetup, reader, writer, lock, remover };
  }
  type Channel = ReturnType<typeof createChannel>;

  const channel = perTransaction({
    option: "client",
    check: checkClient,
    outside: createChannel(connection.run, { inTransaction: false }),
    inside(client, oneAtATime) {
      const run: Run = (statement) =>
        oneAtATime(() => connection.runOn(client, statement)).catch(rethrowInTransaction);
      return createChannel(run, { inTransaction: true });
    },
  });

  async function lock(hashes: string[], joined: Joined) {
    checkClient(joined.client, joined);
    // Only the client is read. A wrapper that passes `lockRecord` on may have options of its own.
    const result = await channel({ client: joined.client }).lock(hashes);
    clientWarnings.check(joined, result.outcome);
    return result;
  }

  async function write<Result>(
    storageOptions: Joined | undefined,
    send: (channel: Channel) => Promise<Result>,
  ): Promise<Result> {
    const result = await send(channel(storageOptions));
    clientWarnings.check(storageOptions);
    return result;
  }

  async function transaction<Result>(work: (joined: Joined) => Promise<Result>, beginSql?: string) {
    await setup.ensure();
    return runTransaction(connection, (joined) => channel(joined).runWithoutSetup, work, beginSql);
  }

  async function erase(key: Key, joined: Joined): Promise<number> {
    const locked = await lock([recordHashOf(key), erasureHashOf(key)], joined);
    return channel(joined).remover.erase(key, locked);
  }

  /** The DELETE needs a snapshot that is newer than its locks, so this takes a transaction. */
  function eraseInOwnTransaction(key: Key): Promise<number> {
    async function work(joined: Joined): Promise<number> {
      await channel(joined).run({ text: `SELECT ${SHORT_WAIT_SQL}` });
      return erase(key, joined);
    }
    return retryWhileLocked(key, () =>
      transaction(work, "BEGIN ISOLATION LEVEL READ COMMITTED").catch((error) => {
        if (isBlocked(error)) return "locked";
        throw error;
      }),
    );
  }

  return guardAgainstWrappers<Omit<Required<Storage<Joined>>, "canStoreOnParent">>({
    store: (revision, storageOptions) =>
      resends.store(revision, () => write(storageOptions, ({ writer }) => writer.store(revision))),
    storeOnParent: (revision, storageOptions) =>
      resends.store(revision, () =>
        write(storageOptions, ({ writer }) => writer.storeOnParent(revision)),
      ),
    list: async (key, range, storageOptions) => channel(storageOptions).reader.list(key, range),
    get: async (key, number, storageOptions) => channel(storageOptions).reader.get(key, number),
    rewrite: (key, number, data, storageOptions) =>
      write(storageOptions, ({ remover }) => remover.rewrite(key, number, data)),

    remove: (key, { before, cid }, storageOptions) =>
      write(storageOptions, ({ remover }) => {
        if (before !== undefined) return remover.prune(key, before, cid);
        return storageOptions?.client ? erase(key, storageOptions) : eraseInOwnTransaction(key);
      }),

    // The channel is picked for each page, because the transaction may end during the scan.
    scan: (hints, storageOptions) =>
      scan((statement) => channel(storageOptions).run(statement), layout, hints),

    async transaction(work, outer) {
      if (outer?.client) {
        await checkIsOpen(channel(outer).runWithoutSetup);
        return work(outer);
      }
      return transaction(work);
    },

    async lockRecord(key, storageOptions) {
      if (storageOptions?.client) await lock([recordHashOf(key)], storageOptions);
    },

    mayHaveResent: resends.mayHaveResent,
    noteOptions: (storageOptions) => clientWarnings.note(storageOptions),
    close: () => connection.close(),
  });
}
