import { messageOf, RevtrailError } from "../errors.js";
import type { Json } from "../json.js";
import type { Codec } from "./codec.js";
import { decode, tagDecoderFor } from "./decode.js";
import { encode } from "./encode.js";

/**
 * Returns a value as the JSON that revtrail stores, in which a Date is `{ "$rt:date": "…" }`.
 * Use it to print a revision, or to send one as JSON, without losing anything.
 *
 * @example
 * ```ts
 * import { decodeValue, encodeValue } from "revtrail";
 *
 * const text = JSON.stringify(encodeValue({ views: 12n }));
 * console.log(text); // → {"views":{"$rt:bigint":"12"}}
 * console.log(decodeValue(JSON.parse(text))); // → { views: 12n }
 * ```
 */
export function encodeValue(
  value: unknown,
  { codecs = [] }: { codecs?: readonly Codec[] | undefined } = {},
): Json {
  return encode("The value", value, { codecs }, { maxBytes: Infinity }).tree;
}

/**
 * The reverse of {@link encodeValue}. A value whose codec is not in `codecs` becomes an opaque
 * object, which is stored and encoded as it was before.
 */
export function decodeValue(
  json: Json,
  { codecs = [] }: { codecs?: readonly Codec[] | undefined } = {},
): unknown {
  try {
    return decode(json, tagDecoderFor(codecs, true));
  } catch (cause) {
    const message = `The value cannot be decoded: ${messageOf(cause)}.`;
    throw new RevtrailError("INVALID_VALUE", message, { cause, path: "" });
  }
}
