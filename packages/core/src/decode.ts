import { base64pad } from "multiformats/bases/base64";
import { RevtrailError } from "./errors.js";
import { isObject, put, type Json } from "./json.js";
import { CODEC, REDACTED, Sealed, unescapeKey, untag } from "./tags.js";
import type { Codec } from "./types.js";

/** Says what the tag of a codec or a redaction becomes. `undefined` leaves the value out. */
export type Opener = (name: string, payload: unknown) => unknown;

/** For data that is going to be encoded again. */
export const keepSealed: Opener = (name, payload) => new Sealed(name, payload);

/** For data that is handed to the app. */
export function openWith(codecs: readonly Codec[]): Opener {
  return (name, payload) => {
    if (name === REDACTED) return `[redacted ${String(payload).slice(0, 12)}]`;
    const wanted = name.slice(CODEC.length);
    const codec = codecs.find((codec) => codec.name === wanted);
    if (codec) return codec.decode(payload);
    const message = `A value was stored by the codec "${wanted}". Add that codec to \`codecs\`.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  };
}

export function decode(node: Json, open: Opener): unknown {
  if (Array.isArray(node)) return node.map((item) => decode(item, open) ?? null);
  if (!isObject(node)) return node;
  const tagged = untag(node);
  if (tagged) return decodeTag(...tagged, open);
  const object: Record<string, unknown> = {};
  for (const [key, member] of Object.entries(node)) {
    const value = decode(member, open);
    if (value !== undefined) put(object, unescapeKey(key), value);
  }
  return object;
}

function decodeTag(name: string, payload: Json, open: Opener): unknown {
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
      return base64pad.baseDecode(text);
    case "buffer":
      if (open === keepSealed) return open(name, text); // a browser could not make it a Buffer again
      return globalThis.Buffer?.from(text, "base64") ?? base64pad.baseDecode(text);
    case "set":
      return new Set(decode(payload, open) as unknown[]);
    case "map": {
      const entries = (payload as Json[][]).map((pair) => pair.map((part) => decode(part, open)));
      return new Map(entries.filter(([, value]) => value !== undefined) as [unknown, unknown][]);
    }
  }
  if (name === REDACTED || name.startsWith(CODEC)) return open(name, decode(payload, open));
  throw new Error(`unknown tag "${name}"`);
}
