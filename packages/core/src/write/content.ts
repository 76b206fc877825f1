import {
  encode,
  exceedsBytes,
  isUntaggedObject,
  MAX_DATA_BYTES,
  PLACEHOLDER_IN_JSON,
  REDACTED,
  reserveDigests,
  RevtrailError,
  tag,
  type JsonObject,
} from "@revtrail/values";
import type { Config } from "../config/config.js";
import { hashContent, keepDigests } from "../node-only.js";
import type { Key } from "../storage.js";
import type { Write } from "./append.js";
import { notARecord } from "./identify.js";
import { redact } from "./redact.js";

/** A record as it will be stored. */
export interface Content {
  tree: JsonObject;
  /** The tree as JSON text. */
  text: string;
  contentId: string;
  /** A text for each top-level field. Comparing these is much faster than parsing the parent. */
  fingerprints?: Map<string, string> | undefined;
  /** What the app gets back as `data`, if that is not the whole tree. */
  result?: JsonObject;
}

/**
 * Copies and encodes a record at once, without its omitted fields, and throws if it cannot be
 * stored. The function that this returns does the asynchronous part: redacting and hashing.
 */
export function prepareContent(config: Config, key: Key, record: unknown): Write["content"] {
  const { privacy } = config.rulesFor(key.type);
  const { tree, text, secrets, unloaded } = encode("The record", record, config, { privacy });
  if (!isUntaggedObject(tree)) throw notARecord("Wrap other values in one.");

  if (secrets.length + unloaded.length === 0 && !text.includes('"[redacted '))
    return (_, storage) => hashContent(tree, text, storage);

  reserveDigests(secrets);
  checkSize(JSON.stringify(tree));
  return async (parent, storage) => {
    const digests = await redact(config, key, secrets, parent, storage, text);
    keepDigests(unloaded, parent?.data);
    // A placeholder can also come back in a place that no rule covers, such as in a plain copy of
    // an instance.
    const redacted = JSON.stringify(tree).replace(
      PLACEHOLDER_IN_JSON,
      (json, placeholder: string) =>
        digests.has(placeholder) ? JSON.stringify(tag(REDACTED, digests.get(placeholder)!)) : json,
    );
    checkSize(redacted);
    return hashContent(JSON.parse(redacted) as JsonObject, redacted, storage);
  };
}

function checkSize(text: string): void {
  if (!exceedsBytes(text, MAX_DATA_BYTES)) return;
  const message = "The record is over 4 MiB once redacted. Redact whole lists, not their items.";
  throw new RevtrailError("TOO_LARGE", message);
}
