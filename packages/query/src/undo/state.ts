import type { StoredRevision } from "@revtrail/core";
import { capturePositionOf, parseStored } from "@revtrail/core/internal";
import {
  differsByRules,
  escapeKey,
  getOwn,
  isEqual,
  isObject,
  keysOfBoth,
  parsePointer,
  type ChangeRules,
  type Json,
  type JsonObject,
} from "@revtrail/values";

/** A record as one revision leaves it. */
export interface State {
  exists: boolean;
  /** A deleted record keeps its last data. */
  tree: JsonObject;
  /** The entries of capture's `meta.exact`, by their top-level field. "unknown" if there were too many. */
  exact: Map<string, JsonObject> | "unknown";
}

/** One top-level field of a state. A field that the record lacks has no `json`. */
export interface Value {
  json: Json | undefined;
  exact: JsonObject | "unknown" | undefined;
}

export const NO_RECORD: State = { exists: false, tree: {}, exact: new Map() };

/** `previous` lends its exact values to a revision that capture has not made, such as a scrub's. */
export function stateOf(revision: StoredRevision, previous: State, usesExact: boolean): State {
  const state = {
    ...NO_RECORD,
    exists: revision.event !== "delete",
    tree: parseStored(revision, "data"),
  };
  if (!usesExact) return state;
  if (capturePositionOf(revision) === undefined) {
    if (previous.exact === "unknown") return { ...state, exact: "unknown" };
    const unchanged = [...previous.exact].filter(([field]) => !revision.fields.includes(field));
    return { ...state, exact: new Map(unchanged) };
  }

  const { exact: entries = {} } = parseStored(revision, "meta");
  if (!isObject(entries)) return { ...state, exact: "unknown" };
  const exact = new Map<string, JsonObject>();
  for (const [pointer, text] of Object.entries(entries)) {
    const field = escapeKey(parsePointer(pointer)?.[0] ?? "");
    if (!exact.has(field)) exact.set(field, {});
    exact.get(field)![pointer] = text;
  }
  return { ...state, exact };
}

export function valueIn({ exists, tree, exact }: State, field: string): Value {
  const json = exists ? getOwn(tree, field) : undefined;
  if (json === undefined) return { json, exact: undefined };
  return { json, exact: exact === "unknown" ? exact : exact.get(field) };
}

export function isSameValue(a: Value, b: Value): boolean {
  const isExactKnown = a.exact !== "unknown" && b.exact !== "unknown";
  return isEqual(a.json, b.json) && (!isExactKnown || isEqual(a.exact, b.exact));
}

/**
 * A creation and a deletion change every field. Otherwise a field counts only as the type's rules say:
 * an ignored one may have been changed by anyone since the previous revision.
 */
export function changedBetween(before: State, after: State, rules: ChangeRules): string[] {
  return keysOfBoth(before.tree, after.tree).filter((field) => {
    const [old, now] = [valueIn(before, field), valueIn(after, field)];
    if (isSameValue(old, now)) return false;
    if (before.exists !== after.exists) return true;
    const alone = (json: Json | undefined) => (json === undefined ? {} : { [field]: json });
    // If only the exact values differ, the rules are asked about a change of the whole field.
    const other = isEqual(old.json, now.json) ? undefined : now.json;
    return differsByRules(alone(old.json), alone(other), rules);
  });
}
