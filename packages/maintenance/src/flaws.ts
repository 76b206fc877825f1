import type { StoredRevision } from "@revtrail/core";
import {
  contentIdOf,
  isObject,
  malformedField,
  revisionIdOf,
  type Json,
} from "@revtrail/core/internal";

/** What is wrong with a revision taken by itself, if anything. */
export async function flawOf(stored: StoredRevision): Promise<string | undefined> {
  const field = malformedField(stored);
  if (field) return `its \`${field}\` is malformed`;
  if ((await revisionIdOf(stored)) !== stored.cid)
    return "its `cid` does not match its other fields";
  if ((stored.number === 1) !== (stored.parent === null))
    return "its `parent` does not fit its number";
  for (const field of ["meta", "data"] as const) {
    const tree = parseAsWritten(stored[field]);
    if (!tree) return `its \`${field}\` is not a JSON object as revtrail writes them`;
    if (field === "data" && (await contentIdOf(tree)) !== stored.contentId)
      return "its `data` does not match its `contentId`";
  }
}

/** What is wrong with the link between two sound revisions whose numbers follow each other. */
export function flawBetween(parent: StoredRevision, child: StoredRevision): string | undefined {
  if (child.parent !== parent.cid)
    return `revision ${child.number} was not made from this revision ${parent.number}`;
  if (child.at < parent.at)
    return `revision ${child.number} is dated before revision ${parent.number}`;
}

// A hash of the parsed value would not see a repeated key, or digits that parsing rounds away.
function parseAsWritten(text: string): Json | undefined {
  try {
    const tree = JSON.parse(text) as Json;
    return isObject(tree) && JSON.stringify(tree) === text ? tree : undefined;
  } catch {
    return undefined;
  }
}
