import { RevtrailError } from "@revtrail/core";
import { maskPasswords } from "@revtrail/core/internal";
import { invalidArgument } from "./arguments.js";

/**
 * Wraps a driver's error in a `RevtrailError` with the code `STORAGE`, which is safe to log.
 * A `RevtrailError` is returned as it is.
 *
 * The driver's error becomes the `cause`. It is changed in place: passwords are masked in its text
 * properties, and in those of the errors and arrays that it holds. Other objects are left alone,
 * because the driver may still be using them.
 *
 * @param database The name that starts the message, such as `Postgres`.
 * @param url The storage's URL. Its password is masked wherever it appears, also outside a URL.
 * @example
 * ```ts
 * import { storageError } from "revtrail/adapter-kit";
 *
 * const cause = new Error("wrong password s3cret");
 * const error = storageError("Acme", cause, "acme://app:s3cret@db.example");
 * console.log(error.message); // → Acme failed: wrong password ***
 * ```
 */
export function storageError(database: string, cause: unknown, url?: string): RevtrailError {
  if (typeof database !== "string") throw invalidArgument("storageError", "database", "text");
  if (url !== undefined && typeof url !== "string") {
    throw invalidArgument("storageError", "url", "text");
  }
  if (cause instanceof RevtrailError) return cause;

  const message = `${database} failed: ${maskPasswords(describe(cause), url)}`;
  return new RevtrailError("STORAGE", message, { cause: mask(cause, url, new Set()) });
}

/** `instanceof` alone misses an error from another realm, such as Node's own under Jest. */
function isError(value: unknown): value is Error & { errors?: unknown } {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

function describe(error: unknown): string {
  if (!isError(error)) return String(error);
  // When all the addresses of a host fail, Node throws an AggregateError with no message.
  if (error.name === "AggregateError" && Array.isArray(error.errors)) {
    return error.errors.map(describe).join("; ");
  }
  return String(error.message);
}

/** Returns a text with its passwords masked. Masks an error or an array in place. */
function mask(value: unknown, url: string | undefined, seen: Set<unknown>): unknown {
  if (typeof value === "string") return maskPasswords(value, url);
  const isContainer = isError(value) || Array.isArray(value);
  if (!isContainer || seen.has(value)) return value;
  seen.add(value);

  Reflect.deleteProperty(value, "command"); // ioredis attaches the arguments, even those of AUTH
  for (const key of Object.getOwnPropertyNames(value)) {
    if (key === "code") continue; // callers branch on it
    const property: unknown = Reflect.get(value, key);
    const masked = mask(property, url, seen);
    if (masked !== property) Reflect.set(value, key, masked);
  }
  return value;
}
