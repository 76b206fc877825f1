import type { ScanHints } from "@revtrail/core";
import { escapeKey, MAX_TIME, MIN_TIME, type Json } from "@revtrail/core/internal";
import type { Conditions } from "./query.js";

/** A few narrow as well as many, and keep the server's query small. */
const MAX_HINTS = 8;

/** What the storage may use to narrow a scan. No hint may rule out a revision that matches. */
export function hintsFor(conditions: Conditions, expected: number): ScanHints {
  const { header, since, after, inForceAt } = conditions;
  const until = Math.min(conditions.until, (inForceAt ?? Infinity) + 1);
  const clamp = (time: number) => Math.min(Math.max(time, MIN_TIME), MAX_TIME);
  const values = [...conditions.where, ...conditions.to].flatMap(({ path, value }) =>
    leavesOf(path.map(escapeKey), value),
  );
  const fields = [...new Set(conditions.changed.map(([field]) => escapeKey(field!)))];
  return {
    order: "newest",
    expected,
    ...header,
    ...(after && { after }),
    ...(since > MIN_TIME && { since: clamp(since) }),
    ...(until <= MAX_TIME && { until: clamp(until) }),
    ...(inForceAt !== undefined && { inForceAt: clamp(inForceAt) }),
    ...(fields.length > 0 && { fields: fields.slice(0, MAX_HINTS) }),
    ...(values.length > 0 && { values: values.slice(0, MAX_HINTS) }),
  };
}

function leavesOf(path: string[], value: Json): NonNullable<ScanHints["values"]> {
  if (typeof value !== "object" || value === null) return [{ path, value }];
  return Object.entries(value).flatMap(([key, inner]) => leavesOf([...path, key], inner));
}
