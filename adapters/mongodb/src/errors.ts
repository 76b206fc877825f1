import { RevtrailError } from "@revtrail/core";
import type { MongoError } from "mongodb";

// The server's error codes that this adapter acts on.
export const UNAUTHORIZED = 13;
export const NO_SUCH_COLLECTION = 26;
export const TIME_LIMIT_EXCEEDED = 50;
export const INVALID_ID = 53;
export const REPLICATION_TIMED_OUT = 64;
export const WRITE_CONFLICT = 112;
export const DUPLICATE_KEY = 11000;

/** The codes with which a member says that it is no longer the primary, or is shutting down. */
const LOST_PRIMARY = [6, 7, 89, 91, 189, 9001, 10107, 11600, 11602, 13435, 13436];

/** The driver's error inside one that `run` has thrown. */
export function driverErrorOf(error: unknown): Partial<MongoError> {
  return (error as Error | undefined)?.cause ?? {};
}

/** The error code if the server sent the error, and `undefined` otherwise. */
export function serverCodeOf(error: unknown): number | undefined {
  const { code } = driverErrorOf(error);
  return typeof code === "number" ? code : undefined;
}

/** Whether the connection or the primary went away during a request, so that another may work. */
export function wasInterrupted(error: unknown): boolean {
  const { name = "" } = driverErrorOf(error);
  const lostConnection = /NetworkError|PoolCleared/.test(name);
  return lostConnection || LOST_PRIMARY.includes(serverCodeOf(error) ?? 0);
}

/** For a change that the primary has, and that too few other members have confirmed in time. */
export function replicationError(cause: unknown): RevtrailError {
  const message =
    "MongoDB failed: a majority of the replica set, or as many members as the write concern asks " +
    "for, did not confirm a change in time. Check the secondaries. The change may still take effect.";
  return new RevtrailError("STORAGE", message, { cause });
}
