import type { Data, Json } from "@revtrail/entry";

export type JsonObject = Record<string, Json>;

/** Whether this is an object, but not an array. */
export function isObject(value: Json | undefined): value is JsonObject;
export function isObject(value: unknown): value is Data;
export function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
