// What revtrail's own packages write into a revision's meta, and other packages must recognise.
import type { StoredRevision } from "../storage.js";
import { parseStored } from "./stored.js";

/** For the revision that `scrub` appends: the fields that it has taken out. */
export function scrubbedFieldsOf(revision: StoredRevision): string[] | undefined {
  const { scrubbed } = parseStored(revision, "meta");
  const isScrub = Array.isArray(scrubbed) && revision.fields.length === 0;
  return isScrub ? scrubbed.filter((field) => typeof field === "string") : undefined;
}

/** For a revision that capture has recorded: the position of its entry. */
export function capturePositionOf(revision: StoredRevision): string | undefined {
  const { capturePosition } = parseStored(revision, "meta");
  return typeof capturePosition === "string" ? capturePosition : undefined;
}
