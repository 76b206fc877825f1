// A scrub goes by field names. A value that the app has also put somewhere else stays there.
import type { StoredRevision } from "@revtrail/core";
import { parseStored } from "@revtrail/core/internal";
import { toPointer, type Json } from "@revtrail/values";

/** A shorter text is too likely to be equal by chance. */
const MIN_LENGTH = 6;

/** Each text in an encoded value that is long enough to recognise, and where it is. */
export function* textsIn(
  value: Json,
  path: string[] = [],
): Generator<{ text: string; path: string[] }> {
  if (typeof value === "string" && value.length >= MIN_LENGTH) yield { text: value, path };
  if (typeof value !== "object" || value === null) return;
  for (const [key, child] of Object.entries(value)) yield* textsIn(child, [...path, key]);
}

/** Names the first place in the revisions that has one of the texts as its whole value. */
export function placeOfAny(
  texts: ReadonlySet<string>,
  revisions: StoredRevision[],
): string | undefined {
  if (texts.size === 0) return undefined;
  for (const revision of revisions) {
    const { id, actor, origin } = revision;
    const parts = {
      id,
      actor,
      origin,
      data: parseStored(revision, "data"),
      meta: parseStored(revision, "meta"),
    };
    for (const { text, path } of textsIn(parts)) {
      const [part, ...keys] = path;
      if (texts.has(text)) return keys.length > 0 ? `${part} at ${toPointer(keys)}` : part;
    }
  }
  return undefined;
}
