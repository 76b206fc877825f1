import { storageError, withDeadline } from "@revtrail/adapter-kit";
import { connect, runTransaction } from "@revtrail/mongodb/connection";
import { RevtrailError } from "@revtrail/values";
import type { ClientSession, Collection, Db, Document } from "mongodb";
import type { Settings } from "../options.js";
import type {
  CollectionDocument,
  FailedDocument,
  MarkerDocument,
  SeenDocument,
  WorkerDocument,
} from "./layout.js";

/** MongoDB 6.0, the first with images of a document from before and after each change. */
const OLDEST_WIRE_VERSION = 17;

/** What a failover can roll back must be neither read nor relied on. */
export const DURABLE_READS = {
  readPreference: "primary",
  readConcern: { level: "majority" },
} as const;

/** The app's own settings must not change how values are read. */
export const DRIVER_DEFAULTS = {
  promoteValues: true,
  promoteLongs: true,
  promoteBuffers: false,
  useBigInt64: false,
  raw: false,
};

/** Every value keeps its BSON type. */
export const EXACT_VALUES = {
  ...DRIVER_DEFAULTS,
  promoteValues: false,
  promoteLongs: false,
  bsonRegExp: true,
};

export interface Database {
  db: Db;
  workers: Collection<WorkerDocument>;
  markers: Collection<MarkerDocument>;
  collections: Collection<CollectionDocument>;
  failed: Collection<FailedDocument>;
  seen: Collection<SeenDocument>;
  /** Waits for a request for as long as the server is alive, and makes its error safe to show. */
  send: <Result>(request: Promise<Result>) => Promise<Result>;
  /** Only `undo` needs one. The work runs again if the server asks for that. */
  transaction: <Result>(work: (session: ClientSession) => Promise<Result>) => Promise<Result>;
  close: () => Promise<void>;
}

/** Connects, and refuses a server that has no fit change streams. */
export async function openDatabase(
  settings: Settings,
  callerDb: Db | undefined,
): Promise<Database> {
  const { url, namespace, timeout } = settings;
  const connection = connect(settings, callerDb, []);
  const fail = (error: unknown) => Promise.reject(storageError("MongoDB", error, url));
  const send: Database["send"] = (request) =>
    withDeadline(timeout, request, connection.answersPing).catch(fail);

  let db: Db;
  try {
    db = await connection.database().catch(fail);
    refuseUnlessFit(await send(db.command({ hello: 1 })));
  } catch (error) {
    await connection.close();
    throw error;
  }

  const writeConcern = { w: "majority", wtimeoutMS: timeout } as const;
  const own = <Shape extends Document>(suffix: string) =>
    db.collection<Shape>(`${namespace}_capture${suffix}`, {
      ...DURABLE_READS,
      ...DRIVER_DEFAULTS,
      writeConcern,
    });
  return {
    db,
    workers: own(""),
    markers: own(""),
    collections: own("_collections"),
    failed: own("_failed"),
    seen: own("_seen"),
    send,
    transaction: (work) =>
      runTransaction(connection, ({ session }) => work(session), {
        timeout,
        callerSession: undefined,
      }),
    close: () => connection.close(),
  };
}

function refuseUnlessFit(hello: Document): void {
  let message: string | undefined;
  if (hello.msg === "isdbgrid") {
    message = "Capture does not support a sharded cluster. Call `store` in a transaction instead.";
  } else if (!("setName" in hello)) {
    message =
      "Capture needs a replica set, because a standalone MongoDB has no change streams. " +
      "One member is enough: start mongod with --replSet, and run rs.initiate().";
  } else if (Number(hello.maxWireVersion) < OLDEST_WIRE_VERSION) {
    message = "Capture needs MongoDB 6 or later, which keeps each write's exact document.";
  }
  if (message) throw new RevtrailError("UNSUPPORTED", message);
}
