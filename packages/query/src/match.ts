import type { StoredRevision } from "@revtrail/core";
import { HeaderStorage, parseStored, type BoundStorage } from "@revtrail/core/internal";
import { childOf, escapeKey, isEqual, type Json, type Path } from "@revtrail/values";
import type { Conditions, FieldValue } from "./conditions.js";
import { comesAfter } from "./cursor.js";

// The exact test of a revision. A storage may ignore any hint, so every condition is tested here.

export interface Match {
  stored: StoredRevision;
  /** Read only if the query needs it. */
  parent?: StoredRevision | undefined;
}

/** Tests the conditions that need nothing but the revision itself. The cheapest come first. */
export function matchesAlone(stored: StoredRevision, conditions: Conditions): boolean {
  const { header, since, until, after, order, currentAt, deleted, changed, meta, where, to } =
    conditions;
  const hasValues = (field: "data" | "meta", values: FieldValue[]) =>
    values.length === 0 || values.every(isIn(parseStored(stored, field)));
  return (
    Object.entries(header).every(
      ([name, value]) => stored[name as keyof typeof header] === value,
    ) &&
    stored.at >= since &&
    stored.at < until &&
    (!after || comesAfter(stored, after, order)) &&
    (currentAt === undefined ||
      (stored.at <= currentAt && (stored.event === "delete") === deleted)) &&
    changed.every(([field]) => stored.fields.includes(escapeKey(field!))) &&
    hasValues("meta", meta) &&
    hasValues("data", [...where, ...to])
  );
}

/**
 * Tests the conditions that need the previous or the next revision.
 *
 * @param alreadyRead Revisions that need not be read again, by cid.
 */
export async function matchInTrail(
  storage: BoundStorage,
  stored: StoredRevision,
  conditions: Conditions,
  alreadyRead: ReadonlyMap<string | null, StoredRevision>,
): Promise<Match | undefined> {
  const { currentAt, changed, from, fromOrTo } = conditions;
  const key = { type: stored.type, id: stored.id };
  if (currentAt !== undefined) {
    const next = await new HeaderStorage(storage).get(key, stored.number + 1);
    if (next && next.at <= currentAt) return undefined;
  }

  // A revision's `fields` already says which top-level fields changed.
  const nestedChanges = changed.filter((path) => path.length > 1);
  const comparesWithParent = nestedChanges.length + from.length + fromOrTo.length > 0;
  if (!comparesWithParent && !conditions.changes) return { stored };
  const parent = alreadyRead.get(stored.parent) ?? (await storage.get(key, stored.number - 1));
  if (!comparesWithParent) return { stored, parent };

  const before = dataBefore(stored, parent);
  const after = parseStored(stored, "data");
  const hasChanged = (path: Path) =>
    before !== undefined && !isEqual(valueAt(before, path), valueAt(after, path));
  const matches =
    nestedChanges.every(hasChanged) &&
    from.every(isIn(before)) &&
    fromOrTo.every((wanted) => isIn(before)(wanted) || isIn(after)(wanted));
  return matches ? { stored, parent } : undefined;
}

/** `undefined` if the parent is pruned. Its data is then unknown, and matches nothing. */
function dataBefore(stored: StoredRevision, parent: StoredRevision | undefined): Json | undefined {
  if (parent) return parseStored(parent, "data");
  return stored.number === 1 ? {} : undefined;
}

function isIn(tree: Json | undefined): (wanted: FieldValue) => boolean {
  return ({ path, value }) => isEqual(valueAt(tree, path), value);
}

function valueAt(tree: Json | undefined, path: Path): Json | undefined {
  return path.reduce(childOf, tree);
}
