import { canonicalFields, cidOf, type JsonObject } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import type { StoredRevision } from "../storage.js";
import type { Content } from "./content.js";
import { keepsRevisions } from "./guess.js";

// Parsing the parent, to find the changed fields, is the largest single cost of a write. A parent
// that this process remembers has the fingerprints of its fields, and need not be parsed.

export type RememberedRevision = StoredRevision & Pick<Content, "fingerprints">;

export async function hashContent(
  tree: JsonObject,
  text: string,
  storage: BoundStorage,
): Promise<Content> {
  if (!keepsRevisions(storage)) return { tree, text, contentId: await cidOf(tree) };
  const { bytes, fingerprints } = canonicalFields(tree);
  return { tree, text, fingerprints, contentId: await cidOf(tree, bytes) };
}

/** The same as `changedFields`, or `undefined` if the parent must be parsed for that. */
export function changedByFingerprints(
  parent: RememberedRevision | undefined,
  { fingerprints: after }: Content,
): string[] | undefined {
  const before = parent?.fingerprints;
  if (!before || !after) return undefined;
  const fields: string[] = [];
  for (const [key, fingerprint] of after) if (before.get(key) !== fingerprint) fields.push(key);
  for (const key of before.keys()) if (!after.has(key)) fields.push(key);
  return fields;
}
