import { toBase32 } from "../bases.js";
import { canonicalBytes } from "../ids/canonical.js";
import { isObject, setOwn, type Json, type JsonObject } from "../json.js";
import type { Secret, UnloadedSecret } from "./encode.js";
import { childOf, escapeKey, parseTag, REDACTED, tag } from "./tags.js";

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

/** A secret that was not loaded has not changed, so it keeps the digest that it has in the parent. */
export function keepDigests(unloaded: UnloadedSecret[], parentData = "{}"): void {
  if (unloaded.length === 0) return;
  const parent = JSON.parse(parentData) as Json;
  for (const { path, holder } of unloaded) {
    const key = escapeKey(path.at(-1)!);
    const digests = onlyDigests(path.reduce<Json | undefined>(childOf, parent));
    if (digests) setOwn(holder, key, digests);
    else delete holder[key]; // an earlier attempt may have had another parent
  }
}

function onlyDigests(node: Json | undefined): JsonObject | undefined {
  if (!isObject(node)) return undefined;
  if (parseTag(node)) return parseTag(node)?.name === REDACTED ? node : undefined;
  const entries = Object.entries(node).map(([key, member]) => [key, onlyDigests(member)]);
  const found = entries.filter(([, digests]) => digests);
  return found.length > 0 ? (Object.fromEntries(found) as JsonObject) : undefined;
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

/** Whether JSON text has a redacted value. */
export function hasDigest(json: string): boolean {
  return json.search(REDACTED_IN_JSON) >= 0;
}
