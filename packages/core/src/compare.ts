import { canonical } from "./canonical.js";
import type { Rules } from "./config.js";
import { equal, keysOfBoth, own, type Json, type JsonObject } from "./json.js";
import { arrived, descend, type Path } from "./paths.js";
import { unescapeKey, untag } from "./tags.js";

export function changedFields(before: JsonObject, after: JsonObject): string[] {
  return keysOfBoth(after, before).filter((key) => !equal(own(before, key), own(after, key)));
}

/** Whether the difference between two records, which do differ, is one that causes a revision. */
export function matters({ ignore, only }: Rules, before: JsonObject, after: JsonObject): boolean {
  return (!only && ignore.length === 0) || differs(before, after, ignore, only);
}

/** Whether two values differ outside of `ignore` and, if that is given, inside of `only`. */
function differs(
  before: Json | undefined,
  after: Json | undefined,
  ignore: readonly Path[],
  only: readonly Path[] | undefined,
): boolean {
  if (arrived(ignore) || only?.length === 0) return false;
  if (only && arrived(only)) only = undefined;
  if (!only && ignore.length === 0) return !equal(before, after);

  const [old, now] = [partsOf(before), partsOf(after)];
  if (only ? old.opaque || now.opaque : !old.kind || old.kind !== now.kind)
    return !equal(before, after);
  return [...new Set([...old.parts.keys(), ...now.parts.keys()])].some((key) =>
    differs(
      old.parts.get(key),
      now.parts.get(key),
      descend(ignore, key),
      only && descend(only, key),
    ),
  );
}

interface Container {
  /** Missing for a value that has no parts. */
  kind?: string;
  /** By the names that field rules know them by. */
  parts: Map<string, Json>;
  /** It may have parts, but they cannot be told apart. */
  opaque?: boolean;
}

function partsOf(node: Json | undefined): Container {
  if (typeof node !== "object" || node === null) return { parts: new Map() };
  const [name, payload] = untag(node) ?? [];
  if (name === undefined) {
    const entries = Object.entries(node).map(([key, part]) => [unescapeKey(key), part] as const);
    return { kind: Array.isArray(node) ? "array" : "object", parts: new Map(entries) };
  }
  if (name === "map") {
    const entries = payload as [Json, Json][];
    const parts = new Map(
      entries.map(([key, part]) => [typeof key === "string" ? key : canonical(key), part]),
    );
    return parts.size === entries.length ? { kind: name, parts } : { parts, opaque: true };
  }
  const inner = partsOf(payload);
  return inner.kind ? { ...inner, kind: `${name} ${inner.kind}` } : { ...inner, opaque: true };
}
