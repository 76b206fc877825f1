import { base32 } from "multiformats/bases/base32";
import { canonicalBytes } from "./canonical.js";
import { exceeds, MAX_DATA_BYTES } from "./checks.js";
import type { Config } from "./config.js";
import { encode, type Secret } from "./encode.js";
import { RevtrailError } from "./errors.js";
import { contentIdOf } from "./ids.js";
import type { JsonObject } from "./json.js";
import type { Key } from "./storage.js";
import { isBranch, REDACTED, tag } from "./tags.js";

/** A record as it will be stored. */
export interface Content {
  tree: JsonObject;
  text: string;
  contentId: string;
}

/**
 * Filters, encodes and hashes a record. The copy is taken before this returns, and what cannot be
 * stored throws at once; only the hashing may take longer.
 */
export function capture(config: Config, key: Key, record: unknown): () => Promise<Content> {
  const encoded = encode("The record", record, config.codecs, {
    privacy: config.rulesFor(key.type),
  });
  const { tree, secrets } = encoded;
  if (!isBranch(tree)) {
    throw new RevtrailError(
      "INVALID_VALUE",
      "A record must be an object with fields. Wrap other values in one.",
      { path: "" },
    );
  }
  let text = encoded.text;
  if (secrets.length > 0) {
    // Every digest has the same length, so the size is known before any of them is.
    for (const { placeholder } of secrets) Object.assign(placeholder, tag(REDACTED, "".padEnd(52)));
    if (exceeds(JSON.stringify(tree), MAX_DATA_BYTES)) {
      throw new RevtrailError(
        "TOO_LARGE",
        "The record is over 4 MiB once redacted. Redact whole lists, not their items.",
      );
    }
  }

  async function finish(tree: JsonObject): Promise<Content> {
    if (secrets.length > 0) {
      await redact(config.secret!, key, secrets);
      text = JSON.stringify(tree);
    }
    return { tree, text, contentId: await contentIdOf(tree) };
  }
  let content: Promise<Content> | undefined;
  return () => (content ??= finish(tree));
}

// The record's key is hashed along, so that equal secrets of two records do not look equal.
async function redact(secret: string, { type, id }: Key, secrets: Secret[]): Promise<void> {
  const hmac = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", new TextEncoder().encode(secret), hmac, false, [
    "sign",
  ]);
  for (const { value, placeholder } of secrets) {
    const digest = await crypto.subtle.sign(hmac, key, canonicalBytes([type, id, value]));
    Object.assign(placeholder, tag(REDACTED, base32.baseEncode(new Uint8Array(digest))));
  }
}
