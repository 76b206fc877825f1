import type { StoredRevision } from "@revtrail/core";
import {
  contentIdOf,
  isObject,
  malformedField,
  revisionIdOf,
  type Json,
} from "@revtrail/core/internal";

/** What is wrong with all of a revision but its data, if anything. */
export async function flawInHeader(stored: StoredRevision): Promise<string | undefined> {
  const field = malformedField(stored);
  if (field) return `its \`${field}\` is malformed`;
  if ((await revisionIdOf(stored)) !== stored.cid)
    return "its `cid` does not match its other fields";
  if ((stored.number === 1) !== (stored.parent === null))
    return "its `parent` does not fit its number";
  if (stored.meta !== "{}" && !(await idOfText(stored.meta)))
    return "its `meta` is not JSON as revtrail writes it";
}

export async function flawInData({ data, contentId }: StoredRevision): Promise<string | undefined> {
  if ((await idOfText(data)) !== contentId) return "its `data` does not match its `contentId`";
}

/** What is wrong with the link between two revisions whose numbers follow each other. */
export function flawBetween(parent: StoredRevision, child: StoredRevision): string | undefined {
  if (child.parent !== parent.cid)
    return `revision ${child.number} was not made from this revision ${parent.number}`;
  if (child.at < parent.at)
    return `revision ${child.number} is dated before revision ${parent.number}`;
}

/** The content id of an object's JSON text, or `undefined` if revtrail cannot have written it. */
async function idOfText(text: string): Promise<string | undefined> {
  try {
    const tree = JSON.parse(text) as Json;
    // The hash alone would not see a repeated key, or digits that parsing rounds away.
    return isObject(tree) && JSON.stringify(tree) === text ? await contentIdOf(tree) : undefined;
  } catch {
    return undefined; // not JSON, or nested too deeply to hash
  }
}
