// The reverse of ../values.ts: from the value in a record to a text that the server reads as the same.
import { isObject } from "@revtrail/values";
import type { ValuePath } from "../../exact.js";
import type { ExactAt } from "../../undo/review.js";
import { isJsonType } from "../values.js";
import type { Column } from "./table.js";

/** `null` is SQL's NULL. */
export function textOf(value: unknown, column: Column, exactAt: ExactAt): string | null {
  const isJson = isJsonType(column.elementType ?? column.builtInType);
  const path = [column.name];

  function scalar(value: unknown, path: ValuePath): string | null {
    const exact = exactAt(path);
    if (value === null) return isJson && exact === "null" ? "null" : null;
    if (isJson) return jsonText(value, path, exactAt);
    if (exact !== undefined) return exact;
    if (value instanceof Date) return value.toISOString();
    if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
    if (typeof value === "string" || typeof value === "number") return String(value);
    return JSON.stringify(value); // a boolean, or any value of a column that has had another type since
  }

  if (column.elementType === undefined || !Array.isArray(value)) return scalar(value, path);
  const bounds = exactAt(path) ?? "";
  const dimensions = isJson ? Math.max(bounds.split("[").length - 1, 1) : Infinity;

  function array(items: unknown[], path: ValuePath): string {
    const texts = items.map((item, index) => {
      if (Array.isArray(item) && path.length < dimensions) return array(item, [...path, index]);
      const text = scalar(item, [...path, index]);
      return text === null ? "NULL" : `"${text.replace(/["\\]/g, "\\$&")}"`;
    });
    return `{${texts.join()}}`;
  }
  return bounds + array(value, path);
}

/** A text with an exact entry was a number that JavaScript cannot hold. */
function jsonText(value: unknown, path: ValuePath, exactAt: ExactAt): string {
  if (Array.isArray(value)) {
    return `[${value.map((item, index) => jsonText(item, [...path, index], exactAt)).join()}]`;
  }
  if (isObject(value)) {
    const members = Object.entries(value).map(
      ([key, member]) => `${JSON.stringify(key)}:${jsonText(member, [...path, key], exactAt)}`,
    );
    return `{${members.join()}}`;
  }
  const isExactNumber = typeof value === "string" && exactAt(path) === value;
  return isExactNumber ? value : JSON.stringify(value);
}
