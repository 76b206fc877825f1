import { toBase32 } from "../bases.js";
import { canonicalBytes } from "../ids/canonical.js";
import type { Json } from "../json.js";
import type { Secret } from "./encode.js";
import { REDACTED, tag } from "./tags.js";

/** The length of a SHA-256 digest in base32. */
const DIGEST_LENGTH = 52;
const HMAC = { name: "HMAC", hash: "SHA-256" };

/** Fills each secret's tag with blanks as long as a digest, so that the tree has its final size. */
export function reserveDigests(secrets: Secret[]): void {
  for (const { slot } of secrets) Object.assign(slot, tag(REDACTED, " ".repeat(DIGEST_LENGTH)));
}

/**
 * Fills each secret's tag with a keyed hash of its value. `salt` is hashed together with the value,
 * so that the same secret looks different in two records.
 *
 * @param known Digests by their placeholder. Such a value is no new secret, and is not hashed.
 */
export async function fillDigests(
  secrets: Secret[],
  key: string,
  salt: string[],
  known: ReadonlyMap<unknown, string>,
): Promise<void> {
  const keyBytes = new TextEncoder().encode(key);
  const hmacKey = await crypto.subtle.importKey("raw", keyBytes, HMAC, false, ["sign"]);
  const hash = async (value: Json) =>
    toBase32(
      new Uint8Array(await crypto.subtle.sign(HMAC, hmacKey, canonicalBytes([...salt, value]))),
    );
  for (const { value, slot } of secrets)
    Object.assign(slot, tag(REDACTED, known.get(value) ?? (await hash(value))));
}

/** What the app reads in place of a redacted value. */
export function placeholderOf(digest: string): string {
  return `[redacted ${digest.slice(0, 12)}]`;
}

// In JSON text, quotes inside a string are escaped. So these match only whole values.
/** A redacted value's tag. The group is the digest. */
export const REDACTED_IN_JSON = /\{"\$rt:redacted":"(\w+)"\}/g;
/** A placeholder that the app has passed back as a value. The group is the placeholder. */
export const PLACEHOLDER_IN_JSON = /(?<!\\)"(\[redacted \w{12}\])"(?!:)/g;
