import {
  connectionSettings,
  perTransaction,
  trackResends,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import type { Key, Storage } from "@revtrail/core";
import { createClientWarnings } from "./client-warnings.js";
import { connect, type PostgresPool, type Run } from "./connection.js";
import { layoutOf, SCHEMA_OPTIONS, type PostgresSchemaOptions } from "./layout.js";
import { createLocker } from "./lock.js";
import { createReader } from "./read.js";
import { scan } from "./scan.js";
import { createSetup } from "./setup.js";
import {
  checkClient,
  checkIsOpen,
  rethrowInTransaction,
  runTransaction,
  type Joined,
} from "./transaction.js";
import { createWriter, type Writer } from "./write.js";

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
  };

const POOL_BATCHES = { size: 24, concurrency: 4 };
const TRANSACTION_BATCHES = { size: 256, concurrency: 1 };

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
export function postgresStorage(
  options: PostgresOptions,
): Required<Omit<Storage<Joined>, "storeOnParent" | "canStoreOnParent">> {
  const settings = connectionSettings(options, {
    owner: "postgresStorage",
    clientOption: "pool",
    otherOptions: ["setup", ...SCHEMA_OPTIONS],
  });
  const layout = layoutOf(options);
  const connection = connect(settings, options.pool);
  const setup = createSetup(connection, layout, { enabled: options.setup !== false });
  const resends = trackResends();
  const clientWarnings = createClientWarnings();

  /** The pool has one channel, and each transaction its own. A channel's calls share batches. */
  function createChannel(runWithoutSetup: Run, { inTransaction }: { inTransaction: boolean }) {
    const run = setup.wrap(runWithoutSetup, { inTransaction });
    const limits = inTransaction ? TRANSACTION_BATCHES : POOL_BATCHES;
    const reader = createReader(run, { layout, limits });
    const writer = createWriter(run, { layout, limits, inTransaction });
    const lock = createLocker(run, { layout, limits });
    return { run, runWithoutSetup, reader, writer, lock };
  }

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

  async function lockRecord(key: Key, storageOptions: Joined | undefined): Promise<void> {
    if (!storageOptions?.client) return;
    checkClient(storageOptions.client, storageOptions);
    // Only the client is read. A wrapper that passes this method on may have options of its own.
    const outcome = await channel({ client: storageOptions.client }).lock(key);
    clientWarnings.check(storageOptions, outcome);
  }

  async function write<Result>(
    storageOptions: Joined | undefined,
    send: (writer: Writer) => Promise<Result>,
  ): Promise<Result> {
    const result = await send(channel(storageOptions).writer);
    clientWarnings.check(storageOptions);
    return result;
  }

  return {
    store: (revision, storageOptions) =>
      resends.store(revision, () => write(storageOptions, (writer) => writer.store(revision))),
    list: async (key, range, storageOptions) => channel(storageOptions).reader.list(key, range),
    get: async (key, number, storageOptions) => channel(storageOptions).reader.get(key, number),
    rewrite: (key, number, data, storageOptions) =>
      write(storageOptions, (writer) => writer.rewrite(key, number, data)),

    async remove(key, range, storageOptions) {
      // An erasure takes its turn among the writers. Pruning need not: it leaves the newest revision.
      if (range.before === undefined) await lockRecord(key, storageOptions);
      return write(storageOptions, (writer) => writer.remove(key, range));
    },

    // The channel is picked for each page, because the transaction may end during the scan.
    scan: (hints, storageOptions) =>
      scan((statement) => channel(storageOptions).run(statement), layout, hints),

    async transaction(work, outer) {
      if (outer?.client) {
        await checkIsOpen(channel(outer).runWithoutSetup);
        return work(outer);
      }
      await setup.ensure();
      return runTransaction(
        connection,
        (storageOptions) => channel(storageOptions).runWithoutSetup,
        work,
      );
    },

    lockRecord,
    mayHaveResent: resends.mayHaveResent,
    noteOptions: (storageOptions) => clientWarnings.note(storageOptions),
    close: () => connection.close(),
  };
}
