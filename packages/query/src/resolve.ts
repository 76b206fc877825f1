import { RevtrailError, type History, type StoredRevision } from "@revtrail/core";
import {
  CID,
  CID_START,
  invalid,
  nameOf,
  sessionOf,
  SHORT_ID_LENGTH,
} from "@revtrail/core/internal";
import type { Found } from "./find.js";

/** The revision with this cid or short id, or `undefined` if there is none. */
export async function resolve<Types>(
  history: History<Types, unknown>,
  cidOrShortId: string,
): Promise<Found<Types> | undefined> {
  const session = sessionOf(history);
  const connection = session.connect();
  connection.require("resolve", "scan");
  if (typeof cidOrShortId !== "string") throw invalid("cidOrShortId", "text");
  const short = cidOrShortId.length === SHORT_ID_LENGTH && /^[a-z2-7]+$/.test(cidOrShortId);
  if (!short && !CID.test(cidOrShortId)) return undefined;

  const wanted = short ? CID_START + cidOrShortId : cidOrShortId;
  const cidPrefix = wanted.slice(0, CID_START.length + SHORT_ID_LENGTH);
  let found: StoredRevision | undefined;
  for await (const stored of connection.scan("resolve", { order: "newest", cidPrefix })) {
    if (!stored.cid.startsWith(wanted)) continue;
    if (found) {
      const both = [found, stored]
        .map((revision) => nameOf(revision, revision.number))
        .join(" and ");
      throw new RevtrailError(
        "AMBIGUOUS",
        `${cidOrShortId} names both ${both}. Use the whole cid.`,
      );
    }
    found = stored;
  }
  return found && (session.reader.revision(found) as Found<Types>);
}
