// Turns entries and baseline rows into what the recorder stores.
import type { Key } from "@revtrail/core";
import { asStorageError, idText, nameOf, type HistoryContext } from "@revtrail/core/internal";
import { messageOf, RevtrailError } from "@revtrail/values";
import { decodeScope, NO_SCOPE, type WriteScope } from "../scope.js";
import type { Baseline, Entry, Row } from "../source.js";

/** Below the position of every entry. */
export const BASELINE_POSITION = "0";
const BASELINE_SCOPE = { ...NO_SCOPE, origin: "baseline" };

/** One revision to store, unless it is stored already or changes nothing. */
export interface Change extends Pick<Entry, "position" | "at">, Pick<Row, "read"> {
  key: Key;
  event: "update" | "delete";
  transaction?: string;
  scope: WriteScope;
  isOnlyForNewTrail?: boolean;
  /** The row was there before, under the same key. */
  isOfOldRow?: boolean;
  /** The revision's time is raised to this. See `earliestTimeOf`. */
  earliest?: number;
  /** Set by the recorder if it has not recorded the change. */
  error?: RevtrailError;
}

/**
 * A baseline's time is its start, when the row was as it says. So the recorder takes it for stored
 * as soon as the record has any captured revision since then.
 */
export function baselineChange(
  type: string,
  { startedAt }: Baseline,
  row: Row,
  event: Change["event"] = "update",
): Change {
  const key = { type, id: idText(row.id) };
  const { read } = row;
  return { key, event, read, position: BASELINE_POSITION, at: startedAt, scope: BASELINE_SCOPE };
}

/** Throws if the entry has no usable key. */
export function changesOf(
  context: HistoryContext,
  entry: Entry,
  baseline: Baseline | undefined,
  report: (error: unknown) => void,
): Change[] {
  const { type, position, at, transaction } = entry;
  const { before, after } = entry.rows();
  const oldKey = before && { type, id: idText(before.id) };
  const newKey = after && { type, id: idText(after.id) };

  let scope = NO_SCOPE;
  try {
    if (entry.scope) scope = decodeScope(context, entry.scope);
  } catch (error) {
    const message =
      `A change of ${nameOf((newKey ?? oldKey)!)} is recorded with no actor, origin or meta, ` +
      `because its write named invalid ones: ${messageOf(error)}`;
    report(new RevtrailError("INVALID_VALUE", message, { record: newKey ?? oldKey }));
  }

  const changes: Change[] = [];
  if (before?.read && baseline) {
    // An entry can be older than the baseline, if that has begun again before it was complete.
    const isOlder = at < baseline.startedAt;
    changes.push({
      ...baselineChange(type, baseline, before),
      ...(isOlder && { at, isOnlyForNewTrail: true }),
    });
  }
  const common = { position, at, transaction, scope };
  if (oldKey && oldKey.id !== newKey?.id) {
    changes.push({ key: oldKey, event: "delete", read: before.read, ...common });
  }
  if (newKey) {
    const isOfOldRow = oldKey?.id === newKey.id;
    changes.push({ key: newKey, event: "update", read: after.read, isOfOldRow, ...common });
  }
  return changes;
}

/** Whether trying again cannot help. Any other error is taken to pass, like an outage. */
export function isPermanent({ code }: RevtrailError): boolean {
  return ["TOO_LARGE", "INVALID_VALUE", "INVALID_KEY", "CORRUPT"].includes(code);
}

/** After a permanent error the record's later changes go on. Any other error must stop them. */
export function noteFailure(change: Change, cause: unknown): undefined {
  const error = asStorageError(cause);
  if (!isPermanent(error)) throw error;
  change.error = error;
}

/** The error to report for a change that is set aside. */
export function setAsideError(type: string, key: Key | undefined, cause: RevtrailError) {
  const record = key ? nameOf(key) : `a ${type}`;
  const message = `A change of ${record} cannot be recorded, and is set aside. ${cause.message}`;
  return new RevtrailError(cause.code, message, { cause, record: key });
}
