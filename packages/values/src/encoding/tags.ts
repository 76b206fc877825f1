import { getOwn, isObject, type Json, type JsonObject } from "../json.js";
import { isIndex } from "../paths.js";

// A value that JSON cannot hold is stored as a tag: an object whose only key is `$rt:<name>`.
// If one of the app's own keys starts with that prefix, it is escaped as `$rt:"<key>"`.
const TAG_PREFIX = "$rt:";
const ESCAPED_KEY_PREFIX = `${TAG_PREFIX}"`;

/** The name of a codec's tag is this, followed by the codec's name. */
export const CODEC_PREFIX = "codec:";
/** The name of the tag that holds a redacted value's digest. */
export const REDACTED = "redacted";

const OPAQUE = Symbol.for("revtrail.opaque");

/** A tag that was not decoded. Encoding it writes the same tag again. */
export class OpaqueTag {
  constructor(
    readonly name: string,
    readonly payload: unknown,
  ) {
    Object.defineProperty(this, OPAQUE, { value: true });
  }
}

/** Tests the brand and not the class, as the value may come from this package's other build. */
export function isOpaqueTag(value: unknown): value is OpaqueTag {
  return typeof value === "object" && value !== null && OPAQUE in value;
}

/** Whether text has NUL or a lone surrogate, which databases and RFC 8785 refuse or alter. */
export function isUnsafeText(text: string): boolean {
  return text.includes("\0") || !text.isWellFormed();
}

export function tag(name: string, payload: Json): JsonObject {
  return { [TAG_PREFIX + name]: payload };
}

/** The name and payload of a tag, or `undefined` if this is not a tag. */
export function parseTag(node: Json | undefined): { name: string; payload: Json } | undefined {
  if (!isObject(node)) return undefined;
  const [key] = Object.keys(node);
  if (!key?.startsWith(TAG_PREFIX) || key.startsWith(ESCAPED_KEY_PREFIX)) return undefined;
  return { name: key.slice(TAG_PREFIX.length), payload: node[key]! };
}

/** False for JSON text that certainly has no tag or escaped key, and so needs no decoding. */
export function mayHaveTags(text: string): boolean {
  return text.includes(TAG_PREFIX);
}

export function escapeKey(key: string): string {
  const needsEscape = key.startsWith(TAG_PREFIX) || isUnsafeText(key);
  return needsEscape ? TAG_PREFIX + JSON.stringify(key) : key;
}

export function unescapeKey(key: string): string {
  if (!key.startsWith(ESCAPED_KEY_PREFIX)) return key;
  return JSON.parse(key.slice(TAG_PREFIX.length)) as string;
}

/** Whether this is an encoded object of the app's. A tag is not: it stands for a single value. */
export function isUntaggedObject(node: Json | undefined): node is JsonObject {
  return isObject(node) && !parseTag(node);
}

/** What an encoded array or object holds under `key`, which is given as the app writes it. */
export function childOf(node: Json | undefined, key: string): Json | undefined {
  if (Array.isArray(node)) return isIndex(key) ? node[Number(key)] : undefined;
  return isObject(node) ? getOwn(node, escapeKey(key)) : undefined;
}
