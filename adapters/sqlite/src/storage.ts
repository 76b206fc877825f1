import {
  connectionSettings,
  guardAgainstWrappers,
  trackResends,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import type { Storage, StoredRevision, StoreOutcome } from "@revtrail/core";
import { createOutsideChannel, type Channel, type Work } from "./channel.js";
import { connect } from "./connection.js";
import type { SqliteDatabase } from "./driver.js";
import { columnsToIndex, layoutOf, type SqliteSchemaOptions } from "./layout.js";
import { createReader } from "./read.js";
import { scan } from "./scan.js";
import { createSetup } from "./setup.js";
import { createTransactions, type Joined } from "./transaction.js";
import { createWriter } from "./write.js";

/** The options of {@link sqliteStorage}. Pass either a `url` or a `database`. */
export type SqliteOptions = (
  | {
      /** Such as `sqlite:history.db` or `sqlite:/var/lib/app/history.db`. The folder must exist. */
      url: string;
      database?: undefined;
    }
  | {
      /** Your own `better-sqlite3` Database. It keeps its settings, and the storage never closes it. */
      database: SqliteDatabase;
      url?: undefined;
    }
) &
  Omit<CommonOptions, "timeout"> &
  SqliteSchemaOptions & {
    /** How many milliseconds a call waits for a lock whose holder writes nothing. 5000 by default. */
    timeout?: number | undefined;
    /** Set to false to create no file and no table. Run `sqliteSchema` as a migration instead. */
    setup?: boolean | undefined;
  };

/**
 * Keeps revisions in an SQLite file, which several processes may share. It needs the package
 * `better-sqlite3`. On first use it creates the file and the table, if they are missing.
 *
 * To join a transaction that the app has opened on its own `database`, pass
 * `storageOptions: { database }`.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { sqliteStorage } from "revtrail/sqlite";
 *
 * const storage = sqliteStorage({ url: "sqlite:history.db", indexData: true });
 * const history = createHistory({ storage });
 *
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(revision.data); // → { id: 1, title: "Hello" }
 * await history.close();
 * ```
 */
export function sqliteStorage(options: SqliteOptions): Required<Storage<Joined>> {
  const settings = connectionSettings(options, {
    owner: "sqliteStorage",
    clientOption: "database",
    otherOptions: ["setup", "indexData", "indexMeta"],
  });
  const { namespace, timeout } = settings;
  const mayCreate = options.setup !== false;
  const layout = layoutOf(namespace);
  const connections = connect(settings, { callerOwned: options.database, mayCreate });
  const setup = createSetup(connections, layout, { mayCreate, toIndex: columnsToIndex(options) });
  const outside = createOutsideChannel(connections, setup, timeout);
  const { channel, inside, runTransaction, noteOptions } = createTransactions(connections, {
    outside,
    setup,
    timeout,
  });
  const reader = createReader(layout);
  const writer = createWriter(layout, reader);
  const resends = trackResends();

  function store<Result extends boolean | StoreOutcome>(
    revision: StoredRevision,
    joined: Joined | undefined,
    work: Work<Result>,
  ): Promise<Result> {
    const weight = revision.data.length + revision.meta.length;
    return resends.store(revision, () => channel(joined).write(work, weight));
  }

  return guardAgainstWrappers({
    store: (revision, joined) =>
      store(revision, joined, (connection) => writer.store(connection, revision)),
    storeOnParent: (revision, joined) =>
      store(revision, joined, (connection) => writer.storeOnParent(connection, revision)),
    list: async (key, range, joined) =>
      channel(joined).read((connection) => reader.list(connection, key, range)),
    get: async (key, number, joined) =>
      channel(joined).read((connection) => reader.get(connection, key, number)),
    rewrite: async (key, number, data, joined) =>
      channel(joined).write(
        (connection) => writer.rewrite(connection, key, number, data),
        data.length,
      ),

    async remove(key, range, joined) {
      const { write, afterErasure } = channel(joined);
      const count = await write((connection) => writer.remove(connection, key, range));
      if (range.before === undefined && count > 0) await afterErasure();
      return count;
    },

    async replaceTrail(revisions, newestCid, joined) {
      const { write, afterErasure } = channel(joined);
      const isReplaced = await write((connection) =>
        writer.replaceTrail(connection, revisions, newestCid),
      );
      if (isReplaced) await afterErasure();
      return isReplaced;
    },

    listTypes: async (joined) => channel(joined).read((connection) => reader.listTypes(connection)),

    scan(hints, joined) {
      const read: Channel["read"] = async (work) => channel(joined).read(work);
      return scan({ layout, read, isIndexed: setup.isIndexed }, hints);
    },

    async lockRecord(_key, joined) {
      // A wrapper that passes this method on may have options of its own, so they are not checked.
      if (joined?.database) await inside(joined).write((connection) => writer.lock(connection));
    },

    transaction: runTransaction,
    mayHaveResent: resends.mayHaveResent,
    noteOptions,
    close: () => outside.inTurn(async () => connections.close()),
  } satisfies Required<Omit<Storage<Joined>, "isUnwrapped">>);
}
