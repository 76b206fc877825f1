import {
  fillDigests,
  PLACEHOLDER_IN_JSON,
  placeholderOf,
  REDACTED_IN_JSON,
  type Secret,
} from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import type { Config } from "../config/config.js";
import type { Key, StoredRevision } from "../storage.js";

/** Users can type text that looks like a placeholder, so the search for its digest has an end. */
const MAX_REVISIONS_SEARCHED = 1000;

/**
 * Gives each secret its digest. The app may pass back a placeholder that it has read from this
 * trail. That is no new secret, so it gets the digest that it stands for.
 *
 * @param text More JSON text to look for placeholders in.
 * @returns The digests that were found, by their placeholder.
 */
export async function redact(
  config: Config,
  key: Key,
  secrets: Secret[],
  parent: StoredRevision | undefined,
  storage: BoundStorage,
  text = "",
): Promise<Map<string, string>> {
  const json = text + JSON.stringify(secrets.map(({ value }) => value));
  const missing = new Set(Array.from(json.matchAll(PLACEHOLDER_IN_JSON), ([, found]) => found));
  const digests = new Map<string, string>();

  for (let back = 0; parent && missing.size > 0 && back < MAX_REVISIONS_SEARCHED; back++) {
    const revision = back === 0 ? parent : await storage.get(key, parent.number - back);
    if (!revision) break;
    for (const [, digest = ""] of revision.data.matchAll(REDACTED_IN_JSON)) {
      if (missing.delete(placeholderOf(digest))) digests.set(placeholderOf(digest), digest);
    }
    // A placeholder that is stored as text was searched for by that write, so stop looking for it.
    for (const [, found] of revision.data.matchAll(PLACEHOLDER_IN_JSON)) missing.delete(found);
  }
  if (secrets.length > 0) await fillDigests(secrets, config.secret!, [key.type, key.id], digests);
  return digests;
}
