import { checkName, MAX_DEPTH, MAX_NAME_BYTES, tooLong } from "./checks.js";
import type { Config } from "./config.js";
import { messageOf, RevtrailError } from "./errors.js";
import { classOf, isObject, type Json } from "./json.js";
import type { Key } from "./storage.js";
import type { Data, KeyOptions } from "./types.js";

/** A record's key: from the call, else its type's options, else the app's extractors, else defaults. */
export function identify(config: Config, record: unknown, given: KeyOptions<Data>): Key {
  if (!isObject(record) || record instanceof Promise) {
    const advice = Array.isArray(record)
      ? "For a list of records, call storeMany"
      : record instanceof Promise
        ? "Await this Promise first"
        : "Wrap other values in one";
    throw new RevtrailError("INVALID_VALUE", `A record must be an object. ${advice}.`, {
      path: "",
    });
  }
  const type = typeText(
    extract("type", given.type, record, () => config.type?.(record) ?? classOf(record)),
  );
  const source = given.id === undefined ? config.rulesFor(type).id : given.id;
  const id = extract("id", source, record, () => config.id?.(record) ?? record.id ?? record._id);
  return { type, id: idText(id) };
}

function extract(name: string, source: unknown, record: Data, fallback: () => unknown): unknown {
  try {
    if (source === undefined) return fallback();
    return typeof source === "function" ? (source as (record: Data) => unknown)(record) : source;
  } catch (cause) {
    throw new RevtrailError("INVALID_KEY", `The ${name} extractor threw: ${messageOf(cause)}`, {
      cause,
    });
  }
}

export function typeText(type: unknown): string {
  if (type) return checkName("type", type, "INVALID_KEY");
  throw new RevtrailError(
    "INVALID_KEY",
    'The record has no type. Pass one, as in { type: "Post" }, or give createHistory a `type` extractor.',
  );
}

export function idText(id: unknown): string {
  let count = 0;
  function partsOf(id: unknown, depth: number): Json {
    // No part is empty, so this many cannot fit.
    if (++count > MAX_NAME_BYTES) throw tooLong("id");
    if (typeof id === "string" && id !== "") return id;
    // Past 2^53 a number has lost digits, so two records could share it.
    if (typeof id === "bigint" || (typeof id === "number" && Math.abs(id) < 2 ** 53))
      return String(id);
    if (isObject(id) && typeof id.toHexString === "function")
      return (id.toHexString as () => string)();
    if (Array.isArray(id) && id.length > 0 && depth < MAX_DEPTH) {
      return Array.from(id, (part) => partsOf(part, depth + 1));
    }
    throw new RevtrailError(
      "INVALID_KEY",
      "The record has no usable id. Give it `id` or `_id`, pass { id }, or set an `id` extractor. " +
        "An id is non-empty text, a number below 2^53, a BigInt, an ObjectId or an array of those.",
    );
  }
  const parts = partsOf(id, 0);
  return checkName("id", typeof parts === "string" ? parts : JSON.stringify(parts), "INVALID_KEY");
}
