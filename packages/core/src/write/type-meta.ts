import { keepOpaque } from "@revtrail/values";
import type { HistoryContext } from "../scope/context.js";
import { mergeScopes, type Scope } from "../scope/scope.js";
import type { StoredRevision } from "../storage.js";
import { extract } from "./identify.js";
import { encodeMeta } from "./options.js";

/**
 * Returns the revision's meta, with what its type's `meta` extractor adds. The extractor gets the data
 * as it is stored. So it sees no secret, and works alike for a store, a patch and a deletion.
 */
export function withTypeMeta({ config, reader }: HistoryContext, revision: StoredRevision): string {
  const extractor = config.rulesFor(revision.type).meta;
  if (!extractor) return revision.meta;
  const data = reader.decode(revision, "data");
  const meta = extract("meta", extractor, data, undefined, "INVALID_VALUE") as Scope["meta"];
  const own = reader.decode(revision, "meta", keepOpaque);
  return encodeMeta(config, { ...mergeScopes({}, { meta }).meta, ...own });
}
