import { toBase32 } from "../bases.js";
import type { Codec } from "../encoding/codec.js";
import { encode } from "../encoding/encode.js";
import { RevtrailError } from "../errors.js";
import type { Json } from "../json.js";
import { canonicalBytes } from "./canonical.js";
import { withSha256 } from "./sha256.js";

/** CID version 1, the raw codec, sha2-256, 32 bytes. As text, this is always `CID_START`. */
const CID_HEADER = [0x01, 0x55, 0x12, 0x20];
export const CID_START = "bafkrei";
export const SHORT_ID_LENGTH = 12;

/** The CID of an encoded value's canonical form. Pass that form if it is already known. */
export function cidOf(tree: Json, canonical = canonicalBytes(tree)): string | Promise<string> {
  // "b" is the multibase prefix of base32.
  return withSha256(canonical, (digest) => `b${toBase32([...CID_HEADER, ...digest])}`);
}

/** Whether `text` has the form of a revision's `cid` or `contentId`. */
export function isCid(text: string): boolean {
  return /^bafkrei[a-z2-7]{52}$/.test(text);
}

/**
 * Returns the `contentId` of a revision that has this data, if no field is omitted or redacted.
 * The order of keys does not matter. Pass the history's `codecs` if the value needs them.
 *
 * @example
 * ```ts
 * import { contentId, createHistory } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(revision.contentId === (await contentId({ title: "Hello", id: 1 }))); // → true
 * ```
 */
export async function contentId(
  value: unknown,
  { codecs = [] }: { codecs?: readonly Codec[] | undefined } = {},
): Promise<string> {
  return cidOf(encode("The value", value, { codecs }).tree);
}

/** Shortens a `cid` or `contentId` to 12 characters, for links and lists. `resolve` accepts them. */
export function shortId(cid: string): string {
  if (isCid(cid)) return cid.slice(CID_START.length, CID_START.length + SHORT_ID_LENGTH);
  const message = "shortId takes a revision's `cid` or `contentId`.";
  throw new RevtrailError("INVALID_VALUE", message, { path: "" });
}
