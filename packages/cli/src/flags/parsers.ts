import { InvalidArgumentError } from "commander";
import { JsonError, looksLikeJson, parseJson } from "../input/json.js";
import { parseTime, TIME_HINT } from "../input/time.js";
import type { JsonObject } from "../objects.js";

// Parsers for the values of flags. If a flag is repeated, commander passes the earlier result too.

export function time(text: string): Date {
  const parsed = parseTime(text);
  if (parsed) return parsed;
  throw new InvalidArgumentError(`\n${TIME_HINT}`);
}

export function positiveInteger(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number, 1 or more.");
}

export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Parses `field=value`. The value is JSON if it looks like JSON, and otherwise text. */
export function fieldValues(text: string, earlier: JsonObject = {}): JsonObject {
  const [, field, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined)
    throw new InvalidArgumentError("Use field=value.");
  if (Object.hasOwn(earlier, field)) throw new InvalidArgumentError("That field is given twice.");
  try {
    return { ...earlier, [field]: looksLikeJson(value) ? parseJson(value) : value };
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    const asText = `'${field}=${JSON.stringify(value)}'`;
    throw new InvalidArgumentError(
      `\nThe value was read as JSON: ${error.message} For text, write ${asText}.`,
    );
  }
}

/** Parses `name=Type`. */
export function tableTypes(text: string, earlier: Record<string, string> = {}) {
  const [, name, type] = /^(.+)=([^=]+)$/s.exec(text) ?? [];
  if (name === undefined || type === undefined)
    throw new InvalidArgumentError("Use name=Type, such as posts=Post.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError("That name is given twice.");
  return { ...earlier, [name]: type };
}
