import { once, storageError, withDeadline, type ConnectionSettings } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type {
  ClientSession,
  Collection,
  Db,
  IndexDescription,
  MongoClient,
  MongoClientOptions,
  MongoError,
  WriteConcernSettings,
} from "mongodb";
import { createClient } from "./driver.js";
import type { RevisionDocument } from "./layout.js";
import { createMissingIndexes } from "./setup.js";

/** A call to the driver. It must pass `options` on: inside a transaction, they hold the session. */
type DriverCall<Result> = (
  collection: Collection<RevisionDocument>,
  options: { session?: ClientSession },
) => Promise<Result>;

/**
 * Sends a request to the server, with a deadline. A "slow" request may take long on a healthy
 * server, so it goes on for as long as the server answers a ping.
 */
export type Run = <Result>(request: DriverCall<Result>, pace?: "slow") => Promise<Result>;

export interface Connection {
  /** Runs a request outside any transaction. */
  run: Run;
  /** Runs a request in the transaction that is open on `session`. */
  runOn<Result>(
    session: ClientSession,
    request: DriverCall<Result>,
    pace?: "slow",
  ): Promise<Result>;
  database(): Promise<Db>;
  /** Whether the server supports transactions. A standalone server does not. */
  hasTransactions(): Promise<boolean>;
  answersPing: () => Promise<boolean>;
  close(): Promise<void>;
}

const DURABLE: WriteConcernSettings = { w: "majority", journal: true };

const ignore = () => {};

/** The error code if the server sent the error, and `undefined` otherwise. */
export function serverCodeOf(error: unknown): number | undefined {
  const { code } = ((error as Error).cause ?? {}) as MongoError;
  return typeof code === "number" ? code : undefined;
}

/**
 * On first use, connects and creates those of `indexes` that are missing. A caller-owned database
 * is used as it is, and its client is never closed.
 */
export function connect(
  { url, namespace, timeout }: ConnectionSettings,
  callerDb: Db | undefined,
  indexes: IndexDescription[],
): Connection {
  let ownClient: MongoClient | undefined;
  let closed = false;

  const database = once(async () => {
    if (callerDb) return callerDb;
    const client = await createClient(url!, driverTimeouts(url!, timeout));
    ownClient = client;
    await withDeadline(timeout, client.connect()).catch((error) => {
      client.close().catch(ignore);
      throw error;
    });
    return client.db();
  });

  async function answersPing(): Promise<boolean> {
    const db = await database();
    const { ok } = await db.command({ ping: 1 });
    return ok === 1;
  }

  const getCollection = once(async () => {
    const collection = openCollection(await database(), namespace);
    if (indexes.length > 0) {
      await withDeadline(timeout, createMissingIndexes(collection, indexes), answersPing);
    }
    return collection;
  });

  const run: Run = async (request, pace) => {
    try {
      if (closed) throw new Error("the storage is closed");
      const answer = request(await getCollection(), {});
      return await withDeadline(timeout, answer, pace === "slow" ? answersPing : undefined);
    } catch (error) {
      throw storageError("MongoDB", error, url);
    }
  };

  return {
    run,
    runOn: (session, request, pace) => run((collection) => request(collection, { session }), pace),
    database,
    answersPing,

    hasTransactions: once(async () => {
      const hello = await run(async () => (await database()).command({ hello: 1 }));
      const isReplicaSet = "setName" in hello;
      const isSharded = hello.msg === "isdbgrid";
      return isReplicaSet || isSharded;
    }),

    async close() {
      closed = true;
      if (ownClient) await withDeadline(timeout, ownClient.close()).catch(ignore);
    },
  };
}

/**
 * The driver's time-outs are a little shorter than ours, because its errors say more. A value in
 * the URL overrides them.
 */
function driverTimeouts(url: string, timeout: number): MongoClientOptions {
  const options: MongoClientOptions = {};
  for (const name of ["serverSelectionTimeoutMS", "connectTimeoutMS"] as const) {
    const isInUrl = new RegExp(`[?&]${name}=`, "i").test(url);
    if (!isInUrl) options[name] = Math.ceil(timeout * 0.8);
  }
  return options;
}

function openCollection(db: Db, name: string): Collection<RevisionDocument> {
  if (db.writeConcern?.w === 0) {
    throw new RevtrailError(
      "INVALID_CONFIG",
      "With the write concern w=0, a refused revision would seem to be stored. Use w=1 or more.",
    );
  }
  const writeConcern = db.writeConcern ?? DURABLE;
  return db.collection<RevisionDocument>(name, {
    writeConcern,
    // A stale answer from a secondary could make a change look like no change.
    readPreference: "primary",
    // A parent that has not reached a majority could be rolled back after its child is stored.
    readConcern: { level: writeConcern.w === "majority" ? "majority" : "local" },
    // The app's own settings must not change how numbers are read.
    promoteValues: true,
    promoteLongs: true,
    useBigInt64: false,
    raw: false,
  });
}
