import { InvalidArgumentError } from "commander";
import { JsonError, looksLikeJson, parseJson } from "../input/json.js";
import { parseRelativeTime, parseTime, RELATIVE_TIME_HINT, TIME_HINT } from "../input/time.js";
import type { JsonObject } from "../objects.js";

// Parsers for the values of flags. If a flag is repeated, commander passes the earlier result too.

export const NO_OPERATORS =
  "Write field=value, with one = and no spaces around it. There are no operators such as >, < or !=.";

/** The parsers that combine the values of a repeated flag. Any other flag may have only one value. */
export const REPEATABLE_PARSERS = new Set<unknown>([list, fieldValues, conditions, tableTypes]);

export function time(text: string): Date {
  const parsed = parseTime(text) ?? parseRelativeTime(text);
  if (parsed) return parsed;
  throw new InvalidArgumentError(`\n${TIME_HINT}\n${RELATIVE_TIME_HINT}`);
}

export function positiveInteger(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number, 1 or more.");
}

export function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("Use a whole number, at most 65535.");
}

export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Parses `field=value`. The value is JSON if it looks like JSON, and otherwise text. */
export function fieldValues(text: string, earlier: JsonObject = {}): JsonObject {
  const [, field, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined)
    throw new InvalidArgumentError(/[<>]/.test(text) ? NO_OPERATORS : "Use field=value.");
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

/** Checks `field=value`, but keeps the text, as a search with no match examines its spelling. */
export function conditions(text: string, earlier: string[] = []): string[] {
  const texts = [...earlier, text];
  parseConditions(texts);
  return texts;
}

export function parseConditions(texts: string[]): JsonObject {
  return texts.reduce<JsonObject>((values, text) => fieldValues(text, values), {});
}

/** Parses `name=Type`. */
export function tableTypes(text: string, earlier: Record<string, string> = {}) {
  const [, name, type] = /^(.+)=([^=]+)$/s.exec(text) ?? [];
  if (name === undefined || type === undefined)
    throw new InvalidArgumentError("Use name=Type, such as posts=Post.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError("That name is given twice.");
  return { ...earlier, [name]: type };
}
