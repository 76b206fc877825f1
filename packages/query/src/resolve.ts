import { RevtrailError, type History, type StoredRevision } from "@revtrail/core";
import { contextOf, invalidArgument, nameOf, scanStorage } from "@revtrail/core/internal";
import { CID_START, isCid, SHORT_ID_LENGTH } from "@revtrail/values";
import type { Found } from "./find.js";

/**
 * Returns the revision with this `cid` or short id, or `undefined` if there is none.
 *
 * @example
 * ```ts
 * import { createHistory, resolve, shortId } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * const found = await resolve(history, shortId(revision.cid));
 * console.log(found?.data); // → { id: 1, title: "Hello" }
 * ```
 */
export async function resolve<Types>(
  history: History<Types, unknown>,
  cidOrShortId: string,
): Promise<Found<Types> | undefined> {
  const context = contextOf(history);
  const storage = context.bindStorage();
  storage.requireMethod("resolve", "scan");
  if (typeof cidOrShortId !== "string") throw invalidArgument("cidOrShortId", "text");
  const isShortId = cidOrShortId.length === SHORT_ID_LENGTH && /^[a-z2-7]+$/.test(cidOrShortId);
  if (!isShortId && !isCid(cidOrShortId)) return undefined;

  const wanted = isShortId ? CID_START + cidOrShortId : cidOrShortId;
  const cidPrefix = wanted.slice(0, CID_START.length + SHORT_ID_LENGTH);
  let found: StoredRevision | undefined;
  for await (const stored of scanStorage(storage, "resolve", { order: "newest", cidPrefix })) {
    if (!stored.cid.startsWith(wanted)) continue;
    if (found) {
      const both = `${nameOf(found, found.number)} and ${nameOf(stored, stored.number)}`;
      throw new RevtrailError(
        "AMBIGUOUS",
        `${cidOrShortId} names both ${both}. Use the whole cid.`,
      );
    }
    found = stored;
  }
  return found && (context.reader.revision(found) as Found<Types>);
}
