import type { StoredRevision } from "@revtrail/core";
import { malformedField, revisionIdOf } from "@revtrail/core/internal";
import { cidOf, isObject, type Json } from "@revtrail/values";

// Each function returns what is wrong, in words for a report, or `undefined` if nothing is.

/** Checks the header, which is all of a revision but its `data`. */
export async function damageInHeader(stored: StoredRevision): Promise<string | undefined> {
  const field = malformedField(stored);
  if (field) return `its \`${field}\` is malformed`;
  if ((await revisionIdOf(stored)) !== stored.cid)
    return "its `cid` does not match its other fields";
  const isFirst = stored.number === 1;
  const hasParent = stored.parent !== null;
  if (isFirst === hasParent) return "its `parent` does not fit its number";
  if (stored.meta !== "{}" && !(await cidOfText(stored.meta)))
    return "its `meta` is not JSON as revtrail writes it";
}

export async function damageInData(stored: StoredRevision): Promise<string | undefined> {
  if ((await cidOfText(stored.data)) !== stored.contentId)
    return "its `data` does not match its `contentId`";
}

/** What a link between two revisions is checked by. */
export type Link = Pick<StoredRevision, "number" | "at" | "cid" | "parent">;

/** Checks the link between two revisions whose numbers follow each other. */
export function damageInLink(parent: Link, child: Link): string | undefined {
  if (child.parent !== parent.cid)
    return `revision ${child.number} was not made from this revision ${parent.number}`;
  if (child.at < parent.at)
    return `revision ${child.number} is dated before revision ${parent.number}`;
}

/** The content id of an object's JSON text, or `undefined` if revtrail cannot have written it. */
async function cidOfText(text: string): Promise<string | undefined> {
  try {
    const tree = JSON.parse(text) as Json;
    // The hash alone would miss a repeated key, or digits that parsing rounds away.
    return isObject(tree) && JSON.stringify(tree) === text ? await cidOf(tree) : undefined;
  } catch {
    return undefined; // not JSON, or nested too deeply to hash
  }
}
