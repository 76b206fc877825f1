import { once, withDeadline, type createWarn } from "@revtrail/adapter-kit";
import type { ClientSession, Collection, IndexDescription, MongoError } from "mongodb";
import type { Deployment } from "./connection.js";
import { NO_SUCH_COLLECTION, REPLICATION_TIMED_OUT } from "./errors.js";
import type { StoredDocument } from "./layout.js";
import { hasSnapshot, readConcernOf, watchTransaction, type FollowUps } from "./sessions.js";

interface SetupOptions {
  /** Empty with `setup: false`. */
  indexes: IndexDescription[];
  deployment: Deployment;
  timeout: number;
  followUps: FollowUps;
  warn: ReturnType<typeof createWarn>;
}

/**
 * Creates the indexes that are missing. It lists them first, so that a user who may only read and
 * insert can open a history.
 */
export function createSetup(
  collection: Collection<StoredDocument>,
  { indexes, deployment, timeout, followUps, warn }: SetupOptions,
) {
  let isDone = indexes.length === 0;
  /** For each session: whether the transaction for which set-up has run is still open. */
  const handled = new WeakMap<ClientSession, () => boolean>();

  async function inspect() {
    const existing = await withDeadline(timeout, collection.indexes()).catch((error) => {
      if ((error as MongoError).code === NO_SUCH_COLLECTION) return [];
      throw error;
    });
    if (existing.some(({ name, collation }) => name === "_id_" && collation)) {
      const message =
        `The collection ${collection.namespace} has a default collation, so it cannot hold two ` +
        "records whose keys that collation takes for equal. Use a collection without one.";
      warn("REVTRAIL_COLLATION", message);
    }
    const missing = indexes.filter((wanted) => !existing.some((index) => isSame(index, wanted)));
    return { missing, collectionExists: existing.length > 0 };
  }

  /** No call needs an index to be right, so a long build is left to finish by itself. */
  async function build(missing: IndexDescription[]): Promise<void> {
    // By default a build waits for every voting member, also for one that is down.
    const options = deployment.kind === "standalone" ? {} : { commitQuorum: "majority" };
    const building = collection.createIndexes(missing, options).catch((error: MongoError) => {
      // The primary has the indexes then, and the other members get them when they catch up.
      if (error.code !== REPLICATION_TIMED_OUT) throw error;
    });
    await withDeadline(timeout / 4, building).catch((error: MongoError) => {
      if (error.code !== "ETIMEDOUT") throw error;
      building.catch(warnOfFailedBuild);
    });
  }

  function warnOfFailedBuild({ codeName }: { codeName?: string }): void {
    if (!codeName) return; // the connection was closed or lost, which says nothing about the build
    const message =
      `MongoDB could not build the indexes of ${collection.namespace} (${codeName}), so calls may ` +
      "be slow. The next history that opens it tries again.";
    warn("REVTRAIL_NO_INDEXES", message);
  }

  const ensure = once(async () => {
    const missing = isDone ? [] : (await inspect()).missing;
    if (missing.length > 0) await build(missing);
    isDone = true;
  });

  /** The server aborts a transaction if its collection or an index is made after its snapshot. */
  async function ensureFromTransaction(session: ClientSession): Promise<void> {
    if (isDone || handled.get(session)?.()) return;
    // A transaction over several shards can create nothing itself.
    if (!hasSnapshot(session) || deployment.kind === "sharded") return ensure();

    handled.set(session, watchTransaction(session));
    const { missing, collectionExists } = await inspect();
    const canBuildInTransaction = !collectionExists && readConcernOf(session) === "local";
    if (missing.length === 0) isDone = true;
    else if (!canBuildInTransaction) followUps.add(session, ensure);
    else await withDeadline(timeout, collection.createIndexes(missing, { session }));
  }

  return { ensure, ensureFromTransaction };
}

/** The server refuses a second index with the same name, or with the same keys. */
function isSame(one: IndexDescription, other: IndexDescription): boolean {
  return one.name === other.name || JSON.stringify(one.key) === JSON.stringify(other.key);
}
