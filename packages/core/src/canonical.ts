import type { Json } from "./json.js";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

// Every write hashes its record's RFC 8785 form, and building that as a string costs over
// twice as much. So the UTF-8 goes straight into one buffer, which all calls share.
const SMALL = new Uint8Array(128 * 1024);
let bytes = SMALL;
let length = 0;

/** Keys sorted by UTF-16 code unit, all else as `JSON.stringify` writes it. Good until the next call. */
export function canonicalBytes(value: Json): Uint8Array<ArrayBuffer> {
  [bytes, length] = [SMALL, 0];
  write(value);
  return bytes.subarray(0, length);
}

const decoder = new TextDecoder();

export function canonical(value: Json): string {
  return typeof value === "object" ? decoder.decode(canonicalBytes(value)) : JSON.stringify(value);
}

function write(value: Json): void {
  if (typeof value === "string") return writeString(value);
  if (typeof value !== "object" || value === null) return writeAscii(String(value));
  if (Array.isArray(value)) {
    writeMark("[");
    for (let i = 0; i < value.length; i++) {
      if (i > 0) writeMark(",");
      write(value[i]!);
    }
    return writeMark("]");
  }
  const keys = sorted(Object.keys(value));
  writeMark("{");
  for (let i = 0; i < keys.length; i++) {
    if (i > 0) writeMark(",");
    writeString(keys[i]!);
    writeMark(":");
    write(value[keys[i]!]!);
  }
  writeMark("}");
}

function writeMark(mark: string): void {
  reserve(1);
  bytes[length++] = mark.charCodeAt(0);
}

function writeAscii(text: string): void {
  reserve(text.length);
  for (let i = 0; i < text.length; i++) bytes[length++] = codeAt(text, i);
}

function writeString(text: string): void {
  const count = text.length;
  reserve(count * 6 + 2);
  const out = bytes;
  let end = length;
  out[end++] = QUOTE;
  for (let i = 0; i < count; i++) {
    const code = codeAt(text, i);
    if (code < 0x20 || code === QUOTE || code === BACKSLASH || (code & 0xf800) === 0xd800) {
      // Escapes and surrogates are rare, and left to the platform.
      length += new TextEncoder().encodeInto(JSON.stringify(text), out.subarray(length)).written;
      return;
    }
    if (code < 0x80) out[end++] = code;
    else {
      if (code >= 0x800) out[end++] = 0xe0 | (code >> 12);
      out[end++] = code < 0x800 ? 0xc0 | (code >> 6) : 0x80 | ((code >> 6) & 0x3f);
      out[end++] = 0x80 | (code & 0x3f);
    }
  }
  out[end++] = QUOTE;
  length = end;
}

function reserve(count: number): void {
  if (length + count <= bytes.length) return;
  const larger = new Uint8Array(length * 2 + count);
  larger.set(bytes.subarray(0, length));
  bytes = larger;
}

/** Most objects have a few keys, and for those `sort` spends longer starting than sorting. */
function sorted(keys: string[]): string[] {
  if (keys.length > 32) return keys.sort();
  for (let next = 1; next < keys.length; next++) {
    const key = keys[next]!;
    let at = next;
    for (; at > 0 && keys[at - 1]! > key; at--) keys[at] = keys[at - 1]!;
    keys[at] = key;
  }
  return keys;
}

/** V8 keeps strings in many forms, and a loop that has seen several looks `charCodeAt` up on every turn. */
function codeAt(text: string, index: number): number {
  return String.prototype.charCodeAt.call(text, index);
}
