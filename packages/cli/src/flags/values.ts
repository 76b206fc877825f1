import type { JsonObject } from "@revtrail/values";
import { InvalidArgumentError } from "commander";
import { isScalar, JsonError, parseJson } from "../input/json.js";
import { parseTime, TIME_RULE } from "../input/time.js";

// Parsers for the values of flags, in the form that commander takes.

export function time(text: string): Date {
  const parsed = parseTime(text);
  if (parsed) return parsed;
  throw new InvalidArgumentError(`\n${TIME_RULE}`);
}

export function positive(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number from 1 up.");
}

export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** `field=value`, where the value is JSON if it looks like JSON, and otherwise text. */
export function pairs(text: string, earlier: JsonObject = {}): JsonObject {
  const [, field, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined)
    throw new InvalidArgumentError("Use field=value.");
  if (Object.hasOwn(earlier, field)) throw new InvalidArgumentError("That field is given twice.");
  try {
    return {
      ...earlier,
      [field]: /^["[{]/.test(value) || isScalar(value) ? parseJson(value) : value,
    };
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw new InvalidArgumentError(
      `\nAs JSON, ${error.message} For text, write '${field}=${JSON.stringify(value)}'.`,
    );
  }
}
