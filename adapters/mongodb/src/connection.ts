import { failure, mustRetry, once, serial, within, type Settings } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import type {
  ClientSession,
  Collection,
  Db,
  IndexDescription,
  MongoClient,
  MongoError,
  WriteConcernSettings,
} from "mongodb";
import { loadDriver } from "./driver.js";
import type { Stored } from "./layout.js";

/** Runs a request. A `slow` one may go on for as long as the server answers others. */
export type Run = <Result>(
  request: (
    collection: Collection<Stored>,
    options: { session?: ClientSession },
  ) => Promise<Result>,
  pace?: "slow",
) => Promise<Result>;

export interface Connection {
  run: Run;
  /** A session takes one request at a time. */
  runOn(session: ClientSession): Run;
  /** Runs `work` in a transaction, and again for as long as the server asks for that. */
  transact<Result>(
    work: (session: ClientSession) => Promise<Result>,
    session?: ClientSession,
  ): Promise<Result>;
  close(): Promise<void>;
}

const DURABLE: WriteConcernSettings = { w: "majority", journal: true };
const NO_COLLECTION = 26;

/** The server's error code, if it was the server that refused. */
export function codeOf(error: unknown): number | undefined {
  const { code } = ((error as Error).cause ?? {}) as MongoError;
  return typeof code === "number" ? code : undefined;
}

export function connect(
  { url, namespace, timeout }: Settings,
  lent: Db | undefined,
  indexes: IndexDescription[],
): Connection {
  let opened: MongoClient | undefined;
  let closed = false;

  const database = once(async () => {
    if (lent) return lent;
    const { MongoClient } = await loadDriver();
    // A little under our own limit, as the driver's error says more. The URL has the last word.
    const limits = ["serverSelectionTimeoutMS", "connectTimeoutMS"].filter(
      (name) => !new RegExp(`[?&]${name}=`, "i").test(url!),
    );
    const client = (opened = new MongoClient(
      url!,
      Object.fromEntries(limits.map((name) => [name, Math.ceil(timeout * 0.8)])),
    ));
    await within(timeout, client.connect()).catch((error) => {
      client.close().catch(() => {});
      throw error;
    });
    return client.db();
  });
  const isAlive = async () => (await (await database()).command({ ping: 1 })).ok === 1;

  const ready = once(async () => {
    const db = await database();
    if (db.writeConcern?.w === 0) {
      throw new RevtrailError(
        "INVALID_CONFIG",
        "With the write concern w=0, a refused revision would pass for stored. Use w=1 or more.",
      );
    }
    const writeConcern = db.writeConcern ?? DURABLE;
    const collection = db.collection<Stored>(namespace, {
      writeConcern,
      // A secondary's stale answer could pass for "unchanged". And a parent that no majority has
      // could be rolled back from under its child.
      readPreference: "primary",
      readConcern: { level: writeConcern.w === "majority" ? "majority" : "local" },
      // The app's own settings must not change how numbers are read.
      promoteValues: true,
      promoteLongs: true,
      useBigInt64: false,
      raw: false,
    });
    if (indexes.length > 0) await within(timeout, createMissing(collection, indexes), isAlive);
    return collection;
  });

  async function send<Result>(
    request: (collection: Collection<Stored>) => Promise<Result>,
    pace?: "slow",
  ): Promise<Result> {
    try {
      if (closed) throw new Error("the storage is closed");
      return await within(timeout, request(await ready()), pace && isAlive);
    } catch (error) {
      throw failure("MongoDB", error, url);
    }
  }

  const hasTransactions = once(async () => {
    const hello = await send(async () => (await database()).command({ hello: 1 }));
    return "setName" in hello || hello.msg === "isdbgrid";
  });

  return {
    run: (request, pace) => send((collection) => request(collection, {}), pace),

    runOn(session) {
      const inTurn = serial();
      return (request, pace) =>
        inTurn(() => send((collection) => request(collection, { session }), pace)).catch(
          (error: RevtrailError) => {
            throw forDriver(error);
          },
        );
    },

    async transact(work, given) {
      const { writeConcern } = await send(async (collection) => collection);
      const db = await database();
      if (!(await hasTransactions())) {
        const message =
          "`transaction` needs a replica set, and this MongoDB is a standalone server.";
        throw new RevtrailError("UNSUPPORTED", message);
      }
      const session = given ?? db.client.startSession();
      // The driver has no limit on a commit or an abort but `timeoutMS`, which would cover the app's work too.
      const [commit, abort] = [
        session.commitTransaction.bind(session),
        session.abortTransaction.bind(session),
      ];
      if (!given) {
        session.commitTransaction = () => within(timeout, commit(), isAlive);
        session.abortTransaction = () => within(timeout / 2, abort()).catch(() => {});
      }
      // The driver takes a transaction that the work has ended for one that went well.
      const attempt = async () => {
        const result = await work(session);
        if (session.inTransaction()) return result;
        throw new RevtrailError(
          "STORAGE",
          "The transaction was ended by its own work. To roll back, throw.",
        );
      };
      try {
        return await session.withTransaction(attempt, { writeConcern, readPreference: "primary" });
      } finally {
        if (!given) session.endSession().catch(() => {});
      }
    },

    async close() {
      closed = true;
      if (opened) await within(timeout, opened.close()).catch(() => {});
    },
  };
}

// Asks first, so that a user who may only read and insert can open an existing history.
async function createMissing(
  collection: Collection<Stored>,
  indexes: IndexDescription[],
): Promise<void> {
  const existing = await collection.indexes().catch((error: MongoError) => {
    if (error.code === NO_COLLECTION) return [];
    throw error;
  });
  const missing = indexes.filter(({ name }) => !existing.some((index) => index.name === name));
  if (missing.length > 0) await collection.createIndexes(missing);
}

/** `withTransaction` runs its work again only for a MongoError with the right label. This is both that and ours. */
function forDriver(error: RevtrailError): RevtrailError {
  const cause = error.cause as MongoError | undefined;
  if (!cause?.hasErrorLabel?.("TransientTransactionError")) return error;
  // With no server to be had, the driver would go on trying for two minutes.
  if (cause.name === "MongoServerSelectionError") return error;
  return Object.setPrototypeOf(
    codeOf(error) ? mustRetry("MongoDB", cause) : error,
    cause,
  ) as RevtrailError;
}
