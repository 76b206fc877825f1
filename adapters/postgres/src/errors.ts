import { RevtrailError } from "@revtrail/core";
import type pg from "pg";

/** A serialization failure and a deadlock. */
const CONFLICTS = ["40001", "40P01"];
const LOCK_TIMEOUT = "55P03";
const UNIQUE_VIOLATION = "23505";
const READ_ONLY = "25006";

/** The SQLSTATE if the server sent the error, and "" otherwise. */
export function sqlStateOf(error: unknown): string {
  const cause = error instanceof RevtrailError ? error.cause : error;
  const { severity, code = "" } = (cause ?? {}) as Partial<pg.DatabaseError>;
  return severity ? code : ""; // a network error has a code too, but no severity
}

/** Whether the server aborted the statement because of another transaction. */
export function isConflict(error: unknown): boolean {
  return CONFLICTS.includes(sqlStateOf(error));
}

/** Whether another transaction was in the way, so that a later attempt may succeed. */
export function isBlocked(error: unknown): boolean {
  return isLockTimeout(error) || isConflict(error);
}

export function isLockTimeout(error: unknown): boolean {
  return sqlStateOf(error) === LOCK_TIMEOUT;
}

export function isDuplicateKey(error: unknown): boolean {
  return sqlStateOf(error) === UNIQUE_VIOLATION;
}

/** Whether the server refused a write as a standby does. */
export function isReadOnly(error: unknown): boolean {
  return sqlStateOf(error) === READ_ONLY;
}

/** Whether a statement may have taken effect: no answer came, or the connection was ended. */
export function isOutcomeUnknown(error: unknown): boolean {
  const isStorageError = error instanceof RevtrailError && error.code === "STORAGE";
  return isStorageError && /^(08|57P|$)/.test(sqlStateOf(error));
}
