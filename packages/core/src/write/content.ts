import {
  cidOf,
  encode,
  exceedsBytes,
  fillDigests,
  isUntaggedObject,
  MAX_DATA_BYTES,
  reserveDigests,
  RevtrailError,
  type JsonObject,
} from "@revtrail/values";
import type { Config } from "../config/config.js";
import type { Key } from "../storage.js";
import { notARecord } from "./identify.js";

/** A record as it will be stored. */
export interface Content {
  tree: JsonObject;
  /** The tree as JSON text. */
  text: string;
  contentId: string;
}

/**
 * Copies and encodes a record at once, without its omitted fields, and throws if it cannot be
 * stored. Hashing may be asynchronous, so the function that this returns does that part, once.
 */
export function prepareContent(config: Config, key: Key, record: unknown): () => Promise<Content> {
  const privacy = config.rulesFor(key.type);
  const { tree, text, secrets } = encode("The record", record, config.codecs, { privacy });
  if (!isUntaggedObject(tree)) throw notARecord("Wrap other values in one.");

  const hasSecrets = secrets.length > 0;
  reserveDigests(secrets);
  if (hasSecrets && exceedsBytes(JSON.stringify(tree), MAX_DATA_BYTES)) {
    const message = "The record is over 4 MiB once redacted. Redact whole lists, not their items.";
    throw new RevtrailError("TOO_LARGE", message);
  }

  const hash = async (): Promise<Content> => {
    if (hasSecrets) await fillDigests(secrets, config.secret!, [key.type, key.id]);
    return { tree, text: hasSecrets ? JSON.stringify(tree) : text, contentId: await cidOf(tree) };
  };
  let content: Promise<Content> | undefined;
  return () => (content ??= hash());
}
