import type { StoredRevision } from "@revtrail/core";
import {
  childOf,
  equal,
  escapeKey,
  parseStored,
  type Connection,
  type Json,
  type Path,
} from "@revtrail/core/internal";
import { comparePositions } from "./cursor.js";
import type { Conditions, FieldValue } from "./query.js";

export interface Match {
  stored: StoredRevision;
  /** Read only where the query needs it. */
  parent?: StoredRevision;
}

/** The exact test, as far as a revision can be judged by itself. */
export function matchesAlone(stored: StoredRevision, conditions: Conditions): boolean {
  const { header, since, until, after, inForceAt, changed, meta, where, to } = conditions;
  return (
    Object.entries(header).every(
      ([name, value]) => stored[name as keyof typeof header] === value,
    ) &&
    stored.at >= since &&
    stored.at < until &&
    (!after || comparePositions(stored, after) < 0) &&
    (inForceAt === undefined || (stored.at <= inForceAt && stored.event !== "delete")) &&
    changed.every(([field]) => stored.fields.includes(escapeKey(field!))) &&
    (meta.length === 0 || meta.every(holdsIn(parseStored(stored, "meta")))) &&
    (where.length + to.length === 0 ||
      [...where, ...to].every(holdsIn(parseStored(stored, "data"))))
  );
}

/** The rest of the test, which needs the revisions before and after. `atHand` holds some, by cid. */
export async function matchInTrail(
  connection: Connection,
  stored: StoredRevision,
  conditions: Conditions,
  atHand: ReadonlyMap<string | null, StoredRevision>,
): Promise<Match | undefined> {
  const { inForceAt, changed, from, fromOrTo } = conditions;
  const key = { type: stored.type, id: stored.id };
  if (inForceAt !== undefined) {
    const next = await connection.get(key, stored.number + 1);
    if (next && next.at <= inForceAt) return undefined;
  }

  const nested = changed.filter((path) => path.length > 1);
  const compares = nested.length + from.length + fromOrTo.length > 0;
  if (!compares && !conditions.changes) return { stored };
  const parent = atHand.get(stored.parent) ?? (await connection.get(key, stored.number - 1));
  if (!compares) return { stored, parent };

  // What a pruned parent held is unknown, and so matches nothing.
  const before = parent ? parseStored(parent, "data") : stored.number === 1 ? {} : undefined;
  const after = parseStored(stored, "data");
  const matches =
    nested.every((path) => before && !equal(valueAt(before, path), valueAt(after, path))) &&
    from.every(holdsIn(before)) &&
    fromOrTo.every((wanted) => holdsIn(before)(wanted) || holdsIn(after)(wanted));
  return matches ? { stored, parent } : undefined;
}

function holdsIn(tree: Json | undefined): (wanted: FieldValue) => boolean {
  return ({ path, value }) => equal(valueAt(tree, path), value);
}

function valueAt(tree: Json | undefined, path: Path): Json | undefined {
  return path.reduce(childOf, tree);
}
