import type { StoredRevision } from "@revtrail/core";
import { omitRules, parseStored, type HistoryContext } from "@revtrail/core/internal";
import {
  actionHere,
  decode,
  encode,
  isEqual,
  isObject,
  keepOpaque,
  parsePointer,
  privacyUnder,
  isIndex,
  isHidden,
  unescapeKey,
  type Json,
  type JsonObject,
  type Privacy,
} from "@revtrail/values";
import { textsIn } from "./leftovers.js";

/** A revision's content without the scrubbed fields. */
export interface Scrubbed {
  tree: JsonObject;
  data: string;
  meta: string;
  /** The top-level fields that the rules name, as the revision's `fields` has them. */
  removedFields: string[];
  /** The texts among the values that were taken out. */
  removedTexts: string[];
}

export type Remover = (revision: StoredRevision) => Scrubbed;

/** It works by the code behind `omit`, so a field is named, and goes, in exactly the same way. */
export function createRemover(
  context: HistoryContext,
  type: string,
  fields: readonly string[],
  metaFields: readonly string[],
): Remover {
  const dataRules = omitRules(fields);
  const metaRules = omitRules(metaFields);
  const extractor = context.config.rulesFor(type).meta;

  /** What the type's `meta` extractor makes of this data. Nothing, if it needs a field that has gone. */
  function extracted(revision: StoredRevision): JsonObject {
    try {
      const meta = extractor!(context.reader.decode(revision, "data"));
      return encode("The meta", meta, context.config).tree as JsonObject;
    } catch {
      return {};
    }
  }

  /** Takes out what the meta has copied from the scrubbed fields. */
  function removeCopies(meta: JsonObject, old: StoredRevision, data: string): void {
    const { exact } = meta;
    if (isObject(exact)) {
      for (const pointer of Object.keys(exact))
        if (isCovered(dataRules, pointer)) delete exact[pointer];
      if (Object.keys(exact).length === 0) delete meta.exact;
    }
    if (!extractor) return;
    const [before, after] = [extracted(old), extracted({ ...old, data })];
    for (const key of Object.keys(before)) if (!isEqual(before[key], after[key])) delete meta[key];
  }

  return (old) => {
    const data = without(dataRules, parseStored(old, "data"));
    const meta = without(metaRules, parseStored(old, "meta"));
    const { hasChanged } = data;
    const text = hasChanged ? JSON.stringify(data.tree) : old.data;
    if (hasChanged) removeCopies(meta.tree, old, text);
    return {
      tree: data.tree,
      data: text,
      meta: JSON.stringify(meta.tree),
      removedFields: old.fields.filter((field) =>
        actionHere(privacyUnder(dataRules, unescapeKey(field))),
      ),
      removedTexts: [...data.removed, ...meta.removed].flatMap((value) =>
        [...textsIn(value)].map(({ text }) => text),
      ),
    };
  };
}

function without(privacy: Privacy, tree: JsonObject) {
  const unchanged = { tree, removed: [] as Json[], hasChanged: false };
  if (privacy.length === 0) return unchanged;
  const value = decode(tree, keepOpaque);
  const kept = encode("The record", value, { codecs: [] }, { privacy }).tree as JsonObject;
  if (isEqual(kept, tree)) return unchanged;
  // Redacting sets aside the very values that omitting drops.
  const asSecrets = privacy.map((pattern) => ({ ...pattern, action: "redact" as const }));
  const { secrets } = encode(
    "The record",
    value,
    { codecs: [] },
    { privacy: asSecrets, maxBytes: Infinity },
  );
  return { tree: kept, removed: secrets.map((secret) => secret.value), hasChanged: true };
}

/** Whether the rules name the value at this JSON Pointer, or one that holds it. */
function isCovered(privacy: Privacy, pointer: string): boolean {
  const path = (parsePointer(pointer) ?? []).map((key) => (isIndex(key) ? Number(key) : key));
  return isHidden(privacy, path);
}
