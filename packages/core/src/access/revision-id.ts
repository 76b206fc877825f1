import { cidOf } from "@revtrail/values";
import type { StoredRevision } from "../storage.js";

/** A revision's `cid`: the hash of all its fields but `data`, for which `contentId` stands. */
export function revisionIdOf(
  revision: Omit<StoredRevision, "data" | "cid">,
): string | Promise<string> {
  return cidOf({
    actor: revision.actor,
    at: revision.at,
    contentId: revision.contentId,
    event: revision.event,
    fields: revision.fields,
    format: revision.format,
    id: revision.id,
    meta: revision.meta,
    number: revision.number,
    origin: revision.origin,
    parent: revision.parent,
    type: revision.type,
  });
}
