import {
  createWarn,
  once,
  storageError,
  withDeadline,
  type ConnectionSettings,
} from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type {
  ClientSession,
  Collection,
  Db,
  Document,
  IndexDescription,
  MongoClient,
  MongoClientOptions,
  WriteConcernSettings,
} from "mongodb";
import { createClient } from "./driver.js";
import { REPLICATION_TIMED_OUT, replicationError, serverCodeOf } from "./errors.js";
import type { StoredDocument } from "./layout.js";
import { FollowUps } from "./sessions.js";
import { createSetup } from "./setup.js";

/** A call to the driver. It must pass `options` on: inside a transaction, they hold the session. */
type DriverCall<Result> = (
  collection: Collection<StoredDocument>,
  options: { session?: ClientSession },
) => Promise<Result>;

/**
 * Sends a request to the server, with a deadline. A "slow" request may take long on a healthy
 * server, so it goes on for as long as the server answers a ping.
 */
export type Run = <Result>(request: DriverCall<Result>, pace?: "slow") => Promise<Result>;

export interface Deployment {
  kind: "standalone" | "replica set" | "sharded";
  /** Writes wait for a majority of the members, and reads see only what a majority has. */
  usesMajority: boolean;
}

export interface Connection {
  /** Runs a request outside any transaction. The first one creates the indexes. */
  run: Run;
  /** Runs a request in the transaction that is open on `session`. */
  runOn<Result>(
    session: ClientSession,
    request: DriverCall<Result>,
    pace?: "slow",
  ): Promise<Result>;
  database(): Promise<Db>;
  deployment(): Promise<Deployment>;
  /** How many milliseconds the server may wait for other members. */
  replicationTimeout: number;
  followUps: FollowUps;
  answersPing: () => Promise<boolean>;
  close(): Promise<void>;
}

const DURABLE: WriteConcernSettings = { w: "majority", journal: true };

const ignore = () => {};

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
  const warn = createWarn();
  const followUps = new FollowUps();
  // Shorter than our own deadline, so that the error can name the cause.
  const replicationTimeout = Math.ceil(timeout * 0.6);

  const database = once(async () => {
    if (callerDb) return callerDb;
    const client = await createClient(url!, driverTimeouts(url!, timeout));
    ownClient = client;
    await withDeadline(timeout, client.connect()).catch((error) => {
      client.close().catch(ignore);
      throw error;
    });
    const namesDatabase = /:\/\/[^/?]*\/[^?]|[?&]dbName=/i.test(url!);
    if (!namesDatabase) {
      const message =
        'The MongoDB URL names no database, so revisions go to the database "test". Add a name, ' +
        'as in mongodb://host/app. To keep the revisions that are stored there, use "/test".';
      warn("REVTRAIL_NO_DATABASE", message);
    }
    return client.db();
  });

  async function answersPing(): Promise<boolean> {
    const db = await database();
    const { ok } = await db.command({ ping: 1 });
    return ok === 1;
  }

  const open = once(async () => {
    const db = await database();
    const collection = openCollection(db, namespace, replicationTimeout);
    const kind = kindOf(await withDeadline(timeout, db.command({ hello: 1 })));
    const usesMajority = kind !== "standalone" && collection.writeConcern?.w === "majority";
    const deployment = { kind, usesMajority };
    const setup = createSetup(collection, { indexes, deployment, timeout, followUps, warn });
    return { collection, deployment, setup };
  });

  /** Runs `work` unless the storage is closed, and makes its error safe to show. */
  async function guard<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      if (closed) throw new Error("the storage is closed");
      return await work();
    } catch (cause) {
      const error = storageError("MongoDB", cause, url);
      throw serverCodeOf(error) === REPLICATION_TIMED_OUT ? replicationError(error.cause) : error;
    }
  }

  function send<Result>(request: DriverCall<Result>, pace?: "slow", session?: ClientSession) {
    return guard(async () => {
      const { collection, setup } = await open();
      await (session ? setup.ensureFromTransaction(session) : setup.ensure());
      const answer = request(collection, session ? { session } : {});
      return withDeadline(timeout, answer, pace === "slow" ? answersPing : undefined);
    });
  }

  return {
    run: (request, pace) => send(request, pace),
    runOn: (session, request, pace) => send(request, pace, session),
    database,
    deployment: async () => (await guard(open)).deployment,
    replicationTimeout,
    followUps,
    answersPing,

    async close() {
      await followUps.finish();
      closed = true;
      if (ownClient) await withDeadline(timeout, ownClient.close()).catch(ignore);
    },
  };
}

function kindOf(hello: Document): Deployment["kind"] {
  if (hello.msg === "isdbgrid") return "sharded";
  return "setName" in hello ? "replica set" : "standalone";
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

function openCollection(db: Db, name: string, wtimeoutMS: number): Collection<StoredDocument> {
  if (db.writeConcern?.w === 0) {
    throw new RevtrailError(
      "INVALID_CONFIG",
      "With the write concern w=0, a refused revision would seem to be stored. Use w=1 or more.",
    );
  }
  const chosen = db.writeConcern ?? DURABLE;
  // Without a limit, the server would wait for ever for members that have stalled.
  const needsLimit = chosen.w !== 1 && !chosen.wtimeoutMS;
  const writeConcern = needsLimit ? { ...chosen, wtimeout: wtimeoutMS, wtimeoutMS } : chosen;
  return db.collection<StoredDocument>(name, {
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
