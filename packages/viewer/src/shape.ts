// A history returns values of any class: dates, maps, what codecs and `revive` have made. This sorts them
// into the few shapes that a page or a spreadsheet shows.
import { encodeValue } from "@revtrail/entry";

export type Shape =
  | { kind: "text"; text: string }
  /** A number, `true`, `null` and the like. */
  | { kind: "literal"; text: string }
  | { kind: "time"; date: Date }
  | { kind: "bytes"; bytes: Uint8Array }
  | { kind: "list"; items: unknown[] }
  | { kind: "fields"; entries: [string, unknown][] };

const CODEC_TAG = "$rt:codec:";

export function shapeOf(value: unknown): Shape {
  if (typeof value === "string") return { kind: "text", text: value };
  if (typeof value !== "object" || value === null) return { kind: "literal", text: String(value) };
  if (Array.isArray(value)) return { kind: "list", items: value };
  if (value instanceof Set) return { kind: "list", items: [...(value as Set<unknown>)] };
  if (value instanceof Map) {
    return {
      kind: "fields",
      entries: Array.from(value, ([key, item]) => [plainTextOf(key), item]),
    };
  }
  if (value instanceof Date && !Number.isNaN(value.getTime())) return { kind: "time", date: value };
  if (value instanceof Uint8Array) return { kind: "bytes", bytes: value };
  const prototype: unknown = Object.getPrototypeOf(value);
  const isPlain = prototype === Object.prototype || prototype === null;
  return isPlain ? { kind: "fields", entries: Object.entries(value) } : shapeOfInstance(value);
}

function shapeOfInstance(instance: { toString(): string }): Shape {
  // A decimal, an ObjectId or a URL says best itself what it is.
  const hasOwnText =
    typeof instance.toString === "function" && instance.toString !== Object.prototype.toString;
  if (hasOwnText) return { kind: "text", text: instance.toString() };
  try {
    const json = encodeValue(instance);
    const [[key, payload] = []] = Object.entries(json ?? {});
    return shapeOf(key?.startsWith(CODEC_TAG) ? payload : json);
  } catch {
    return { kind: "literal", text: `(${instance.constructor.name})` }; // it has no fields to show
  }
}

/** A value on one line: a text as it is, and anything nested as JSON. */
export function plainTextOf(value: unknown): string {
  const json = toPlainJson(value);
  return typeof json === "string" ? json : JSON.stringify(json);
}

export function toPlainJson(value: unknown): unknown {
  const shape = shapeOf(value);
  switch (shape.kind) {
    case "text":
      return shape.text;
    case "literal":
      return value === null || typeof value === "boolean" || Number.isFinite(value)
        ? value
        : shape.text;
    case "time":
      return shape.date.toISOString();
    case "bytes":
      return Array.from(shape.bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
    case "list":
      return shape.items.map(toPlainJson);
    case "fields":
      return Object.fromEntries(shape.entries.map(([key, item]) => [key, toPlainJson(item)]));
  }
}

/** About how many characters a value takes. */
export function sizeOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return value.length;
  if (typeof value !== "object" || value === null) return 8;
  const items = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return items.reduce<number>((sum, item) => sum + 8 + sizeOf(item), 0);
}
