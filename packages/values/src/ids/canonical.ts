import type { Json, JsonObject } from "../json.js";

// The canonical form is RFC 8785: keys sorted by UTF-16 code unit, and all else as
// `JSON.stringify` writes it. Every write hashes it, and building it as a string takes more than
// twice as long. So its UTF-8 is written straight into one buffer, which all calls share.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** The longest form of one code unit is an escape such as `\u001f`. */
const MAX_BYTES_PER_UNIT = 6;

const sharedBuffer = new Uint8Array(128 * 1024);
/** The shared buffer, or a larger one for a value that does not fit in it. */
let buffer = sharedBuffer;
let length = 0;

/** The canonical form as UTF-8. The next call overwrites the result, so use it at once. */
export function canonicalBytes(value: Json): Uint8Array<ArrayBuffer> {
  buffer = sharedBuffer;
  length = 0;
  write(value);
  return buffer.subarray(0, length);
}

/**
 * Like `canonicalBytes`. It also returns a fingerprint of each field's value, in the order of
 * the record's keys. Two fingerprints are equal exactly if their values are.
 */
export function canonicalFields(record: JsonObject) {
  buffer = sharedBuffer;
  length = 0;
  const keys = Object.keys(record);
  const sortedKeys = sortKeys([...keys]);
  const bounds: number[] = [];
  writeObject(record, sortedKeys, bounds);
  const bytes = buffer.subarray(0, length);

  // A fingerprint is the value's canonical bytes, with one character for each.
  const text = globalThis.Buffer?.from(bytes.buffer, 0, length).toString("latin1");
  if (!text) return { bytes };
  const fingerprints = new Map<string, string>();
  for (const key of keys) fingerprints.set(key, "");
  sortedKeys.forEach((key, i) =>
    fingerprints.set(key, text.slice(bounds[2 * i], bounds[2 * i + 1])),
  );
  return { bytes, fingerprints };
}

const decoder = new TextDecoder();

/** The canonical form as text. Two values are equal exactly if their texts are. */
export function canonicalText(value: Json): string {
  return typeof value === "object" ? decoder.decode(canonicalBytes(value)) : JSON.stringify(value);
}

function write(value: Json): void {
  if (typeof value === "string") return writeString(value);
  if (typeof value !== "object" || value === null) return writeAscii(String(value));
  if (Array.isArray(value)) {
    writePunctuation("[");
    for (let i = 0; i < value.length; i++) {
      if (i > 0) writePunctuation(",");
      write(value[i]!);
    }
    return writePunctuation("]");
  }
  writeObject(value, sortKeys(Object.keys(value)));
}

/** `bounds` receives where each value starts and ends. */
function writeObject(value: JsonObject, keys: string[], bounds?: number[]): void {
  writePunctuation("{");
  for (let i = 0; i < keys.length; i++) {
    if (i > 0) writePunctuation(",");
    writeString(keys[i]!);
    writePunctuation(":");
    bounds?.push(length);
    write(value[keys[i]!]!);
    bounds?.push(length);
  }
  writePunctuation("}");
}

function writePunctuation(character: string): void {
  reserve(1);
  buffer[length++] = character.charCodeAt(0);
}

function writeAscii(text: string): void {
  reserve(text.length);
  for (let i = 0; i < text.length; i++) buffer[length++] = codeAt(text, i);
}

function writeString(text: string): void {
  const count = text.length;
  reserve(count * MAX_BYTES_PER_UNIT + 2);
  // Local variables are faster in the loop than the module's.
  const out = buffer;
  let end = length;
  out[end++] = QUOTE;
  for (let i = 0; i < count; i++) {
    const code = codeAt(text, i);
    const needsEscape = code < 0x20 || code === QUOTE || code === BACKSLASH;
    const isSurrogate = (code & 0xf800) === 0xd800;
    if (needsEscape || isSurrogate) {
      // These are rare, so start again and let the platform write the whole string.
      length += new TextEncoder().encodeInto(JSON.stringify(text), out.subarray(length)).written;
      return;
    }
    // UTF-8, in one, two or three bytes.
    if (code < 0x80) {
      out[end++] = code;
    } else if (code < 0x800) {
      out[end++] = 0xc0 | (code >> 6);
      out[end++] = 0x80 | (code & 0x3f);
    } else {
      out[end++] = 0xe0 | (code >> 12);
      out[end++] = 0x80 | ((code >> 6) & 0x3f);
      out[end++] = 0x80 | (code & 0x3f);
    }
  }
  out[end++] = QUOTE;
  length = end;
}

/** Makes room for `count` more bytes. */
function reserve(count: number): void {
  if (length + count <= buffer.length) return;
  const larger = new Uint8Array(length * 2 + count);
  larger.set(buffer.subarray(0, length));
  buffer = larger;
}

/** Most objects have few keys, and for those an insertion sort is faster than `sort`. */
function sortKeys(keys: string[]): string[] {
  if (keys.length > 32) return keys.sort();
  for (let next = 1; next < keys.length; next++) {
    const key = keys[next]!;
    let at = next;
    for (; at > 0 && keys[at - 1]! > key; at--) keys[at] = keys[at - 1]!;
    keys[at] = key;
  }
  return keys;
}

/**
 * Faster than `text.charCodeAt`. V8 has several kinds of string, and a loop that has seen many of
 * them looks the method up again for every character.
 */
function codeAt(text: string, index: number): number {
  return String.prototype.charCodeAt.call(text, index);
}
