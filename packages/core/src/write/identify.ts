import {
  isObject,
  MAX_DEPTH,
  MAX_NAME_BYTES,
  messageOf,
  missingOption,
  RevtrailError,
  typesOf,
  type ErrorCode,
  type Json,
} from "@revtrail/values";
import type { KeyOptions } from "../api/call-options.js";
import type { Data } from "../api/revision.js";
import { checkShortText, tooLong } from "../config/checks.js";
import type { Config } from "../config/config.js";
import type { Key } from "../storage.js";

/**
 * Finds a record's type and id. Each comes from the first of these that has one: the call's
 * options, the type's rules, the history's extractor, and the record's class name, `id` or `_id`.
 * An option or a type's rule is final, even if its function returns nothing.
 */
export function identify(config: Config, record: unknown, given: KeyOptions<Data>): Key {
  if (Array.isArray(record)) throw notARecord("For a list of records, call storeMany.");
  if (record instanceof Promise) throw notARecord("Await this Promise first.");
  if (!isObject(record)) throw notARecord("Wrap other values in one.");

  const defaultType = () => config.type?.(record) ?? typesOf(record, config.describe)[0];
  const type = typeText(extract("type", given.type, record, defaultType));

  const defaultId = () => config.id?.(record) ?? record.id ?? record._id;
  const idSource = given.id === undefined ? config.rulesFor(type).id : given.id;
  return { type, id: idText(extract("id", idSource, record, defaultId)) };
}

export function notARecord(advice: string): RevtrailError {
  const message = `A record must be an object with fields. ${advice}`;
  return new RevtrailError("INVALID_VALUE", message, { path: "" });
}

/** `source` is the value itself, or a function of the record. */
export function extract(
  name: string,
  source: unknown,
  record: Data,
  byDefault?: () => unknown,
  code: ErrorCode = "INVALID_KEY",
): unknown {
  try {
    if (source === undefined) return byDefault?.();
    return typeof source === "function" ? (source as (record: Data) => unknown)(record) : source;
  } catch (cause) {
    const message = `The ${name} extractor threw: ${messageOf(cause)}`;
    throw new RevtrailError(code, message, { cause });
  }
}

/** Checks a type, and returns it. */
export function typeText(type: unknown): string {
  if (type) return checkShortText("type", type, "INVALID_KEY");
  const advice = 'Pass one, as in { type: "Post" }, or give createHistory a `type` extractor.';
  throw missingOption("INVALID_KEY", advice, { option: "type", reason: "the record has no type" });
}

/** Checks an id, and returns the text that it is stored as. */
export function idText(id: unknown): string {
  let partCount = 0;
  function normalise(part: unknown, depth: number): Json {
    // Each part takes at least one byte, so a huge array is refused before it is all read.
    if (++partCount > MAX_NAME_BYTES) throw tooLong("id");
    if (typeof part === "string" && part !== "") return part;
    // From 2^53 up a number has lost digits, so two records could share it.
    const isExactNumber = typeof part === "number" && Math.abs(part) < 2 ** 53;
    if (isExactNumber || typeof part === "bigint") return String(part);
    if (isObject(part) && typeof part.toHexString === "function")
      return (part.toHexString as () => string)();
    if (Array.isArray(part) && part.length > 0 && depth < MAX_DEPTH)
      return Array.from(part, (item) => normalise(item, depth + 1));
    const advice = "Give it `id` or `_id`, pass { id }, or set an `id` extractor.";
    throw missingOption("INVALID_KEY", advice, {
      option: "id",
      reason: "the record has no usable id, such as text or a number below 2^53",
    });
  }
  const parts = normalise(id, 0);
  const text = typeof parts === "string" ? parts : JSON.stringify(parts);
  return checkShortText("id", text, "INVALID_KEY");
}
