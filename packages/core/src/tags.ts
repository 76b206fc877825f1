import { isObject, own, type Json, type JsonObject } from "./json.js";
import { isIndex } from "./paths.js";

// What JSON cannot hold is stored as a tag: an object with the one key `$rt:<name>`. A key of the
// app's that starts with the prefix is stored as `$rt:"<key>"`, so the two never meet.
const PREFIX = "$rt:";
const ESCAPED = `${PREFIX}"`;

export const CODEC = "codec:";
export const REDACTED = "redacted";

/** A tag that is kept as it is while the data around it is edited. */
export class Sealed {
  constructor(
    readonly name: string,
    readonly payload: unknown,
  ) {}
}

/** Whether text has NUL or a lone surrogate, which databases and RFC 8785 refuse or alter. */
export function isAwkward(text: string): boolean {
  return text.includes("\0") || !text.isWellFormed();
}

export function tag(name: string, payload: Json): JsonObject {
  return { [PREFIX + name]: payload };
}

export function untag(node: Json | undefined): [name: string, payload: Json] | undefined {
  if (!isObject(node)) return undefined;
  const [key] = Object.keys(node);
  if (!key?.startsWith(PREFIX) || key.startsWith(ESCAPED)) return undefined;
  return [key.slice(PREFIX.length), node[key]!];
}

/** False for JSON text that certainly has no tag or escaped key, and so needs no decoding. */
export function mayHaveTags(text: string): boolean {
  return text.includes(PREFIX);
}

export function escapeKey(key: string): string {
  return key.startsWith(PREFIX) || isAwkward(key) ? PREFIX + JSON.stringify(key) : key;
}

export function unescapeKey(key: string): string {
  return key.startsWith(ESCAPED) ? (JSON.parse(key.slice(PREFIX.length)) as string) : key;
}

/** An object of the app's, as opposed to a tag, which is one indivisible value. */
export function isBranch(node: Json | undefined): node is JsonObject {
  return isObject(node) && !untag(node);
}

/** What an encoded array or object holds under a key as the app knows it. */
export function childOf(node: Json | undefined, key: string): Json | undefined {
  if (Array.isArray(node)) return isIndex(key) ? node[Number(key)] : undefined;
  return isObject(node) ? own(node, escapeKey(key)) : undefined;
}
