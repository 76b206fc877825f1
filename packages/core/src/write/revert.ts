import {
  decode,
  getOwn,
  hasDigest,
  isIndex,
  keepOpaque,
  keysOfBoth,
  setOwn,
  unescapeKey,
  type JsonObject,
} from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import { checkRevert } from "../node-only.js";
import type { HistoryContext } from "../scope/context.js";
import type { StoredRevision } from "../storage.js";
import { prepareContent, type Content } from "./content.js";

/**
 * The content of a revert to `target`. The app merges the result into its row, but the history has
 * no secret to give back. So a top-level field that holds one is left out of the result, where it
 * would overwrite the real one. The row then keeps that field, and so does the new revision.
 */
export async function revertContent(
  { config, reader }: HistoryContext,
  target: StoredRevision,
  parent: StoredRevision,
  storage: BoundStorage,
): Promise<Content> {
  const contentOf = (data: unknown) => prepareContent(config, target, data)(parent, storage);
  const old = await contentOf(reader.editableData(target));
  const { privacy } = config.rulesFor(target.type);
  if (privacy.length === 0 && !hasDigest(old.text + parent.data)) return old;

  const current = await contentOf(reader.editableData(parent));
  const merged: JsonObject = {};
  const result: JsonObject = {};
  for (const key of keysOfBoth(old.tree, current.tree)) {
    const field = unescapeKey(key);
    const [oldJson = "", currentJson = ""] = [old, current].map(({ tree }) =>
      JSON.stringify(getOwn(tree, key)),
    );
    const omits = privacy.filter(({ action }) => action === "omit");
    const hasOmittedItems = omits.some(({ keys, isGeneral }) => {
      const namesItems = keys.at(-1) === "*" || isIndex(keys.at(-1)!);
      // A rule with no fixed start may apply anywhere. An item that it has omitted is `null`.
      return namesItems && (keys[0] === field || (isGeneral && /[[,]null/.test(oldJson)));
    });
    const isKept = hasOmittedItems || hasDigest(oldJson + currentJson);

    const value = getOwn((isKept ? current : old).tree, key);
    if (value !== undefined) setOwn(merged, key, value);
    if (value !== undefined && !isKept) setOwn(result, key, value);

    checkRevert(config.warnings, parent, field, { isKept, oldJson, currentJson, omits });
  }
  return { ...(await contentOf(decode(merged, keepOpaque))), result };
}
