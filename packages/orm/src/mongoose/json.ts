import { isPlainObject } from "@revtrail/values";
import { whileDepopulated } from "./depopulate.js";
import { isNestedPath, type Document } from "./document.js";

/** What the document's `toJSON` would return if nothing were populated. */
export function depopulatedJsonOf(document: Document): unknown {
  return whileDepopulated(document, (wasPopulated) => {
    if (!wasPopulated) return document.toJSON();
    try {
      return detach(document.toJSON());
    } catch {
      // A virtual may need the documents that were loaded, as `this.comments.length` does.
      return detach(document.toJSON({ virtuals: false }));
    }
  });
}

/** An app's `toJSON` may return the document's own arrays and Maps, which get populated again. */
function detach(value: unknown): unknown {
  if (Array.isArray(value)) return Array.from(value, detach);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, detach(item)]));
  if (isNestedPath(value)) return detach(value.toJSON());
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, detach(member)]));
}
