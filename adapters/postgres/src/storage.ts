import {
  createWarn,
  guardAgainstWrappers,
  isNewestOnly,
  perTransaction,
  retryWhileLocked,
  trackResends,
} from "@revtrail/adapter-kit";
import type { Key, Storage } from "@revtrail/core";
import { createChannel, type Channel } from "./channel.js";
import { createClientWarnings } from "./client-warnings.js";
import type { PostgresClient, Run } from "./client.js";
import { connect } from "./connection.js";
import { isBlocked, isDuplicateKey } from "./errors.js";
import { layoutOf } from "./layout.js";
import { erasureHashOf, recordHashOf, SHORT_WAIT_SQL, type LockResult } from "./lock.js";
import { settingsOf, type PostgresOptions } from "./options.js";
import { trackUnconfirmedWrites } from "./replication.js";
import { listTypes, scan } from "./scan.js";
import { SHARED_TABLE_WARNING } from "./search-path.js";
import { createSetup } from "./setup.js";
import {
  checkClient,
  checkIsOpen,
  rethrowInTransaction,
  runTransaction,
  type Joined,
} from "./transaction.js";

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
  const warn = createWarn();
  const settings = settingsOf(options, warn);
  const layout = layoutOf(options);
  const connection = connect(settings, options.pool);
  const setup = createSetup(connection, layout, { ...settings, warn });
  const resends = trackResends();
  const unconfirmed = trackUnconfirmedWrites();
  const clientWarnings = createClientWarnings();
  /** The records that each of the storage's own transactions has written so far. */
  const writtenKeys = new Map<PostgresClient | undefined, Key[]>();

  const poolKind = settings.batch ? "pool, batched" : "pool, separate calls";
  const channel = perTransaction({
    option: "client",
    check: checkClient,
    outside: createChannel(poolKind, connection.run, { layout, setup }),
    inside(client, oneAtATime) {
      const run: Run = (statement) =>
        oneAtATime(() => connection.runOn(client, statement)).catch(rethrowInTransaction);
      return createChannel("transaction", run, { layout, setup });
    },
  });

  async function lock(hashes: string[], joined: Joined): Promise<LockResult> {
    checkClient(joined.client, joined);
    // Only the client is read. A wrapper that passes `lockRecord` on may have options of its own.
    const { lock, runWithoutSetup } = channel({ client: joined.client });
    let result = await lock(hashes);
    if (!result.isSetUp && (await setup.repeat(runWithoutSetup))) result = await lock(hashes);
    if (result.isInLaterSchema) warn("REVTRAIL_SHARED_TABLE", SHARED_TABLE_WARNING);
    clientWarnings.check(joined, result.outcome);
    return result;
  }

  /** Runs a call whose result may tell the app that the record is as it wants it to be. */
  async function confirmed<Result>(
    key: Key,
    joined: Joined | undefined,
    send: (channel: Channel) => Promise<Result>,
  ): Promise<Result> {
    const picked = channel(joined);
    const result = await send(picked);
    if (unconfirmed.has(key)) await unconfirmed.confirm(picked.run, picked);
    return result;
  }

  async function write<Result>(
    key: Key,
    joined: Joined | undefined,
    send: (channel: Channel) => Promise<Result>,
  ): Promise<Result> {
    writtenKeys.get(joined?.client)?.push({ type: key.type, id: key.id });
    try {
      const result = await confirmed(key, joined, send);
      clientWarnings.check(joined);
      return result;
    } catch (error) {
      unconfirmed.noteFailure([key], error);
      throw error;
    }
  }

  async function transaction<Result>(work: (joined: Joined) => Promise<Result>, beginSql?: string) {
    await setup.ensure();
    const keys: Key[] = [];
    async function trackedWork(joined: Joined): Promise<Result> {
      writtenKeys.set(joined.client, keys);
      try {
        return await work(joined);
      } finally {
        writtenKeys.delete(joined.client);
      }
    }
    const runFor = (joined: Joined) => channel(joined).runWithoutSetup;
    return runTransaction(connection, runFor, trackedWork, beginSql).catch((error) => {
      unconfirmed.noteFailure(keys, error);
      throw error;
    });
  }

  /**
   * Runs `change` while no write to the record is under way. Its statements need a snapshot that is
   * newer than the locks, so this takes a transaction.
   */
  function withTrailLocked<Result>(
    key: Key,
    joined: Joined | undefined,
    change: (channel: Channel, locked: LockResult) => Promise<Result>,
  ): Promise<Result> {
    async function lockAndChange(joined: Joined): Promise<Result> {
      const locked = await lock([recordHashOf(key), erasureHashOf(key)], joined);
      return change(channel(joined), locked);
    }
    if (joined?.client) return lockAndChange(joined);

    async function work(own: Joined): Promise<Result> {
      await channel(own).run({ text: `SELECT ${SHORT_WAIT_SQL}` });
      return lockAndChange(own);
    }
    return retryWhileLocked<Result>(key, () =>
      transaction(work, "BEGIN ISOLATION LEVEL READ COMMITTED").catch((error) => {
        // A plain `store` takes no lock, so it can take the next number first.
        if (isBlocked(error) || isDuplicateKey(error)) return "locked" as const;
        throw error;
      }),
    );
  }

  return guardAgainstWrappers<Omit<Required<Storage<Joined>>, "isUnwrapped">>({
    store: (revision, storageOptions) =>
      resends.store(revision, () =>
        write(revision, storageOptions, ({ writer }) => writer.store(revision)),
      ),
    storeOnParent: (revision, storageOptions) =>
      resends.store(revision, () =>
        write(revision, storageOptions, ({ writer }) => writer.storeOnParent(revision)),
      ),
    // Core answers "unchanged" from the newest revision. Other reads go on while a standby is lost.
    list: async (key, range, storageOptions) =>
      isNewestOnly(range)
        ? confirmed(key, storageOptions, ({ reader }) => reader.list(key, range))
        : channel(storageOptions).reader.list(key, range),
    get: async (key, number, storageOptions) => channel(storageOptions).reader.get(key, number),
    rewrite: (key, number, data, storageOptions) =>
      write(key, storageOptions, ({ remover }) => remover.rewrite(key, number, data)),

    remove: (key, { before, cid }, storageOptions) =>
      write(key, storageOptions, ({ remover }) => {
        if (before !== undefined) return remover.prune(key, before, cid);
        return withTrailLocked(key, storageOptions, (locking, locked) =>
          locking.remover.erase(key, locked),
        );
      }),

    replaceTrail: (revisions, newestCid, storageOptions) =>
      write(revisions[0]!, storageOptions, () =>
        withTrailLocked(revisions[0]!, storageOptions, ({ remover }) =>
          remover.replaceTrail(revisions, newestCid),
        ),
      ),

    listTypes: async (storageOptions) => listTypes(channel(storageOptions).run, layout),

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
