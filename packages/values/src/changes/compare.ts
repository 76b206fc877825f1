import { CODEC_PREFIX, parseTag, REDACTED, unescapeKey } from "../encoding/tags.js";
import { canonicalText } from "../ids/canonical.js";
import { getOwn, isEqual, keysOfBoth, type Json, type JsonObject } from "../json.js";
import { matchesHere, patternsUnder, type Pattern } from "../patterns.js";

/** Which fields count as a change, as patterns that start at the current value. */
export interface ChangeRules {
  ignore: readonly Pattern[];
  /** `undefined` if every field counts. */
  only: readonly Pattern[] | undefined;
}

/** The top-level keys under which two encoded records differ. */
export function changedFields(before: JsonObject, after: JsonObject): string[] {
  const hasChanged = (key: string) => !isEqual(getOwn(before, key), getOwn(after, key));
  return keysOfBoth(after, before).filter(hasChanged);
}

export function countsEveryChange({ ignore, only }: ChangeRules): boolean {
  return only === undefined && ignore.length === 0;
}

/** Whether two encoded values differ in a place that the rules count. */
export function differsByRules(
  before: Json | undefined,
  after: Json | undefined,
  rules: ChangeRules,
): boolean {
  const { ignore } = rules;
  const isOutsideOnly = rules.only?.length === 0;
  if (matchesHere(ignore) || isOutsideOnly) return false;
  // Inside a field that `only` names, everything counts.
  const only = rules.only && !matchesHere(rules.only) ? rules.only : undefined;
  if (countsEveryChange({ ignore, only })) return !isEqual(before, after);

  const oldContents = contentsOf(before);
  const newContents = contentsOf(after);
  // `only` is looking for a field deeper down, and needs no more than children that have names.
  // `ignore` needs the same kind of container, since a change of kind is itself a change.
  const canCompareChildren = only
    ? !mayHideMatch(oldContents, only) && !mayHideMatch(newContents, only)
    : oldContents.kind !== undefined && oldContents.kind === newContents.kind;
  if (!canCompareChildren) return !isEqual(before, after);

  const keys = new Set([...oldContents.children.keys(), ...newContents.children.keys()]);
  return [...keys].some((key) =>
    differsByRules(oldContents.children.get(key), newContents.children.get(key), {
      ignore: patternsUnder(ignore, key),
      only: only && patternsUnder(only, key),
    }),
  );
}

/** A codec's text has no fields, so it counts only for a rule that leads to it by name. */
function mayHideMatch({ hides }: Contents, only: readonly Pattern[]): boolean {
  return hides === "children" || (hides === "text" && only.some(({ isGeneral }) => !isGeneral));
}

interface Contents {
  /** The kind of container, such as "array". Missing for a value that has no children. */
  kind?: string;
  /** By the keys that rules use for them. */
  children: Map<string, Json>;
  /** Set if the value has content that rules cannot address. */
  hides?: "children" | "text";
}

function contentsOf(node: Json | undefined): Contents {
  if (typeof node !== "object" || node === null) return { children: new Map() };
  const tag = parseTag(node);
  if (!tag) {
    const entries = Object.entries(node).map(([key, child]) => [unescapeKey(key), child] as const);
    return { kind: Array.isArray(node) ? "array" : "object", children: new Map(entries) };
  }
  if (tag.name === "map") {
    const entries = tag.payload as [Json, Json][];
    const keyText = (key: Json) => (typeof key === "string" ? key : canonicalText(key));
    const children = new Map(entries.map(([key, child]) => [keyText(key), child]));
    const keysAreDistinct = children.size === entries.length; // 1 and "1" are not
    return keysAreDistinct ? { kind: "map", children } : { children, hides: "children" };
  }
  const inner = contentsOf(tag.payload);
  if (inner.kind !== undefined) return { ...inner, kind: `${tag.name} ${inner.kind}` };
  if (tag.name === REDACTED) return { ...inner, hides: "children" };
  // What is left is a codec's text, or a simple value such as a Date.
  return tag.name.startsWith(CODEC_PREFIX) ? { hides: "text", ...inner } : inner;
}
