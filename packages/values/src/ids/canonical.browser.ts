import { isObject, type Json, type JsonObject } from "../json.js";

// Takes the place of canonical.ts in a browser bundle, where size counts for more than speed.

export function canonicalBytes(value: Json): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(canonicalText(value));
}

export function canonicalFields(record: JsonObject) {
  return { bytes: canonicalBytes(record) };
}

export function canonicalText(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(canonicalText).join()}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonicalText(value[key]!)}`);
  return `{${members.join()}}`;
}
