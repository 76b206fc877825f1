import { fromBase64 } from "../bases.js";
import { RevtrailError } from "../errors.js";
import { isObject, setOwn, type Json } from "../json.js";
import type { Codec } from "./codec.js";
import { placeholderOf } from "./redact.js";
import { CODEC_PREFIX, OpaqueTag, parseTag, REDACTED, unescapeKey } from "./tags.js";

/** Decodes the tag of a codec or of a redacted value. `undefined` leaves the value out. */
export type TagDecoder = (name: string, payload: unknown) => unknown;

/** For data that will be encoded again. It needs no codec, and keeps each redacted digest. */
export const keepOpaque: TagDecoder = (name, payload) => new OpaqueTag(name, payload);

/** For data that the app will see. */
export function tagDecoderFor(codecs: readonly Codec[], keepUnknownCodecs: boolean): TagDecoder {
  return (name, payload) => {
    if (name === REDACTED) return placeholderOf(String(payload));
    const codecName = name.slice(CODEC_PREFIX.length);
    const codec = codecs.find((codec) => codec.name === codecName);
    if (codec) return codec.decode(payload);
    if (keepUnknownCodecs) return keepOpaque(name, payload);
    const message = `A value was stored by the codec "${codecName}". Add that codec to \`codecs\`.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  };
}

/** Turns what `encode` returned back into a value. */
export function decode(node: Json, decodeTag: TagDecoder): unknown {
  if (Array.isArray(node)) return node.map((item) => decode(item, decodeTag) ?? null);
  if (!isObject(node)) return node;
  const tag = parseTag(node);
  if (tag) return valueOfTag(tag.name, tag.payload, decodeTag);
  const object: Record<string, unknown> = {};
  for (const [key, member] of Object.entries(node)) {
    const value = decode(member, decodeTag);
    if (value !== undefined) setOwn(object, unescapeKey(key), value);
  }
  return object;
}

function valueOfTag(name: string, payload: Json, decodeTag: TagDecoder): unknown {
  const text = payload as string;
  switch (name) {
    case "string":
      return JSON.parse(text);
    case "number":
      return Number(text);
    case "bigint":
      return BigInt(text);
    case "date":
      return new Date(text ?? NaN);
    case "bytes":
      return fromBase64(text);
    case "buffer":
      // A browser has no Buffer, so it would encode the decoded value with the wrong tag.
      if (decodeTag === keepOpaque) return keepOpaque(name, text);
      return globalThis.Buffer?.from(text, "base64") ?? fromBase64(text);
    case "set":
      // Items that were omitted are all `null`, and a Set would merge them into one.
      if (decodeTag === keepOpaque) return keepOpaque(name, decode(payload, decodeTag));
      return new Set(decode(payload, decodeTag) as unknown[]);
    case "map": {
      const pairs = payload as Json[][];
      const entries = pairs.map((pair) => pair.map((part) => decode(part, decodeTag)));
      return new Map(entries.filter(([, value]) => value !== undefined) as [unknown, unknown][]);
    }
  }
  if (name === REDACTED || name.startsWith(CODEC_PREFIX))
    return decodeTag(name, decode(payload, decodeTag));
  throw new Error(`unknown tag "${name}"`);
}
