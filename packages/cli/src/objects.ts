import type { Json } from "@revtrail/entry";

export type JsonObject = Record<string, Json>;

/** An object whose fields may hold anything, such as a decoded record. */
export type Data = Record<string, unknown>;

/** Whether this is an object, but not an array. */
export function isObject(value: Json | undefined): value is JsonObject;
export function isObject(value: unknown): value is Data;
export function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
