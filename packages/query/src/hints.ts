import type { ScanHints, Storage } from "@revtrail/core";
import { usesStoreOnParent } from "@revtrail/core/internal";
import { escapeKey, MAX_TIME, MIN_TIME, type Json } from "@revtrail/values";
import type { Conditions, FieldValue } from "./conditions.js";

/** More hints of one kind would rule out little more, and would make the server's query large. */
const MAX_HINTS = 8;

/** What the storage may use to narrow a scan. No hint may rule out a revision that matches. */
export function hintsFor(storage: Storage, conditions: Conditions, expected: number): ScanHints {
  const { header, since, after, currentAt, deleted, order } = conditions;
  const until = Math.min(conditions.until, (currentAt ?? Infinity) + 1);
  const clamp = (time: number) => Math.min(Math.max(time, MIN_TIME), MAX_TIME);
  const values = valueHints([...conditions.where, ...conditions.to]);
  const meta = usesStoreOnParent(storage) ? valueHints(conditions.meta) : []; // see ScanHints
  const fields = [...new Set(conditions.changed.map(([field]) => escapeKey(field!)))];

  const hints: ScanHints = { order, expected, ...header };
  if (deleted) hints.event = "delete";
  if (after) hints.after = after;
  if (since > MIN_TIME) hints.since = clamp(since);
  if (until <= MAX_TIME) hints.until = clamp(until);
  if (currentAt !== undefined) hints.inForceAt = clamp(currentAt);
  if (fields.length > 0) hints.fields = fields.slice(0, MAX_HINTS);
  if (values.length > 0) hints.values = values;
  if (meta.length > 0) hints.meta = meta;
  return hints;
}

function valueHints(values: FieldValue[]) {
  const leaves = values.flatMap(({ path, value }) => leavesOf(path.map(escapeKey), value));
  return leaves.slice(0, MAX_HINTS);
}

/** A hint holds only a primitive value, so an object or array becomes one hint for each leaf. */
function leavesOf(path: string[], value: Json): NonNullable<ScanHints["values"]> {
  if (typeof value !== "object" || value === null) return [{ path, value }];
  return Object.entries(value).flatMap(([key, inner]) => leavesOf([...path, key], inner));
}
