import { toBase32 } from "../bases.js";
import { canonicalBytes } from "../ids/canonical.js";
import type { Secret } from "./encode.js";
import { REDACTED, tag } from "./tags.js";

/** The length of a SHA-256 digest in base32. */
const DIGEST_LENGTH = 52;
const HMAC = { name: "HMAC", hash: "SHA-256" };

/** Fills each placeholder with blanks as long as a digest, so that the tree has its final size. */
export function reserveDigests(secrets: Secret[]): void {
  for (const { placeholder } of secrets)
    Object.assign(placeholder, tag(REDACTED, " ".repeat(DIGEST_LENGTH)));
}

/**
 * Fills each placeholder with a keyed hash of its value. `salt` is hashed together with the value,
 * so that the same secret looks different in two records.
 */
export async function fillDigests(secrets: Secret[], key: string, salt: string[]): Promise<void> {
  const keyBytes = new TextEncoder().encode(key);
  const hmacKey = await crypto.subtle.importKey("raw", keyBytes, HMAC, false, ["sign"]);
  for (const { value, placeholder } of secrets) {
    const digest = await crypto.subtle.sign(HMAC, hmacKey, canonicalBytes([...salt, value]));
    Object.assign(placeholder, tag(REDACTED, toBase32(new Uint8Array(digest))));
  }
}
