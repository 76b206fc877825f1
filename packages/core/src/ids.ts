import { base32 } from "multiformats/bases/base32";
import { canonicalBytes } from "./canonical.js";
import { encode } from "./encode.js";
import { RevtrailError } from "./errors.js";
import type { Json } from "./json.js";
import type { StoredRevision } from "./storage.js";
import type { Codec } from "./types.js";

/** CID version 1, the raw codec, sha2-256, 32 bytes. Its text is always `CID_START`. */
const CID_HEADER = [0x01, 0x55, 0x12, 0x20];
export const CID_START = "bafkrei";
export const SHORT_ID_LENGTH = 12;
export const CID = /^bafkrei[a-z2-7]{52}$/;

// Node's hash is synchronous and several times cheaper than Web Crypto's. Asked for in this way,
// it is invisible to bundlers.
const nodeCrypto = globalThis.process?.getBuiltinModule?.("node:crypto");

function cidOf(bytes: Uint8Array<ArrayBuffer>): string | Promise<string> {
  if (nodeCrypto) return formatCid(nodeCrypto.hash("sha256", bytes, "binary"));
  return crypto.subtle
    .digest("SHA-256", bytes)
    .then((digest) => formatCid(String.fromCharCode(...new Uint8Array(digest))));
}

/** The digest comes as one character a byte, which Node hands over more cheaply than a Buffer. */
function formatCid(digest: string): string {
  const bytes = new Uint8Array(CID_HEADER.length + digest.length);
  bytes.set(CID_HEADER);
  for (let i = 0; i < digest.length; i++) bytes[CID_HEADER.length + i] = digest.charCodeAt(i);
  return base32.encode(bytes);
}

export function contentIdOf(tree: Json): string | Promise<string> {
  return cidOf(canonicalBytes(tree));
}

export function revisionIdOf(
  revision: Omit<StoredRevision, "data" | "cid">,
): string | Promise<string> {
  const { actor, at, contentId, event, fields, format, id, meta, number, origin, parent, type } =
    revision;
  return contentIdOf({
    actor,
    at,
    contentId,
    event,
    fields,
    format,
    id,
    meta,
    number,
    origin,
    parent,
    type,
  });
}

/** The id that a revision with this data has as its `contentId`, where no field is hidden. */
export async function contentId(
  value: unknown,
  { codecs = [] }: { codecs?: readonly Codec[] } = {},
): Promise<string> {
  return contentIdOf(encode("The value", value, codecs).tree);
}

/** The 12 characters that follow the start which all cids share. */
export function shortId(cid: string): string {
  if (CID.test(cid)) return cid.slice(CID_START.length, CID_START.length + SHORT_ID_LENGTH);
  throw new RevtrailError("INVALID_VALUE", "shortId takes a revision's `cid` or `contentId`.", {
    path: "",
  });
}
