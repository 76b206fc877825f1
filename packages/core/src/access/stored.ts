import {
  isObject,
  MAX_TIME,
  messageOf,
  MIN_TIME,
  missingOption,
  RevtrailError,
  type Json,
  type JsonObject,
} from "@revtrail/values";
import type { Key, StoredRevision } from "../storage.js";
import { about, nameOf } from "./keys.js";

// Checks of what a storage returns.

/** How `data` starts when it is a delta. That is all that core knows of `compact`. */
export const DELTA_START = '["delta",';
export const EVENTS = ["create", "update", "delete", "revert"];

const isText = (value: unknown) => typeof value === "string";
const isTextOrNull = (value: unknown) => value === null || isText(value);

/** The first field that has the wrong type or an impossible value, if there is one. */
export function malformedField(stored: StoredRevision): keyof StoredRevision | undefined {
  if (stored.format !== 1) return "format";
  if (!isText(stored.type)) return "type";
  if (!isText(stored.id)) return "id";
  if (!Number.isSafeInteger(stored.number) || stored.number < 1) return "number";
  if (!EVENTS.includes(stored.event)) return "event";
  if (!Number.isInteger(stored.at) || stored.at < MIN_TIME || stored.at > MAX_TIME) return "at";
  if (!isTextOrNull(stored.actor)) return "actor";
  if (!isTextOrNull(stored.origin)) return "origin";
  if (!Array.isArray(stored.fields) || !stored.fields.every(isText)) return "fields";
  if (!isText(stored.contentId)) return "contentId";
  if (!isText(stored.cid)) return "cid";
  if (!isTextOrNull(stored.parent)) return "parent";
  if (!isText(stored.meta)) return "meta";
  if (!isText(stored.data)) return "data";
}

/** A delta that reaches core is no damage. It means that the app has left out `compact`. */
export function refuseDelta(stored: StoredRevision): void {
  if (!isText(stored.data) || !stored.data.startsWith(DELTA_START)) return;
  throw missingOption("INVALID_CONFIG", "Open it with the option `compact: true`.", {
    option: "compact",
    reason: `the storage holds ${nameOf(stored, stored.number)} as a delta`,
    ...about(stored, stored.number),
  });
}

/** The cheap checks that every read makes. Checking the hashes is left to `verify`. */
export function checkStored(stored: StoredRevision, key: Key = stored): void {
  const field = malformedField(stored);
  if (field === "format" && stored.format > 1)
    throw corrupt(stored, "its format is newer than this version of revtrail");
  if (field) throw corrupt(stored, `its \`${field}\` is damaged`);
  if (stored.type !== key.type || stored.id !== key.id)
    throw corrupt(stored, `it is stored under ${nameOf(key)}`);
  refuseDelta(stored);
}

/** Parses a revision's `data` or `meta`. The result still has its tags. */
export function parseStored(stored: StoredRevision, field: "data" | "meta"): JsonObject {
  let tree: Json;
  try {
    tree = JSON.parse(stored[field]) as Json;
  } catch (cause) {
    throw corrupt(stored, `its \`${field}\` is not JSON`, cause);
  }
  if (isObject(tree)) return tree;
  throw corrupt(stored, `its \`${field}\` is not an object`);
}

/** Runs a step of decoding. If it throws, the error is `CORRUPT` and names the revision. */
export function decodeOrCorrupt<Result>(stored: StoredRevision, step: () => Result): Result {
  try {
    return step();
  } catch (cause) {
    throw cause instanceof RevtrailError ? cause : corrupt(stored, messageOf(cause), cause);
  }
}

function corrupt(stored: StoredRevision, reason: string, cause?: unknown): RevtrailError {
  const message = `Cannot read ${nameOf(stored, stored.number)}: ${reason}.`;
  return new RevtrailError("CORRUPT", message, { cause, ...about(stored, stored.number) });
}
