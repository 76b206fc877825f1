import { base32 } from "multiformats/bases/base32";
import { encode } from "./encode.js";
import { RevtrailError } from "./errors.js";
import { canonical, type Json } from "./json.js";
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

function cidOf(text: string): string | Promise<string> {
  if (nodeCrypto) return formatCid(nodeCrypto.hash("sha256", text, "buffer"));
  const digest = crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return digest.then((bytes) => formatCid(new Uint8Array(bytes)));
}

function formatCid(digest: Uint8Array): string {
  const bytes = new Uint8Array(36);
  bytes.set(CID_HEADER);
  bytes.set(digest, CID_HEADER.length);
  return base32.encode(bytes);
}

export function contentIdOf(tree: Json): string | Promise<string> {
  return cidOf(canonical(tree));
}

export function revisionIdOf(
  revision: Omit<StoredRevision, "data" | "cid">,
): string | Promise<string> {
  const { actor, at, contentId, event, fields, format, id, meta, number, origin, parent, type } =
    revision;
  // With the keys in sorted order, this is the RFC 8785 form.
  return cidOf(
    JSON.stringify({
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
    }),
  );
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
