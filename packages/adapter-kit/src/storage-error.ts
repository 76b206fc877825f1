import { RevtrailError } from "@revtrail/core";
import { isError, maskDeeply } from "@revtrail/core/internal";
import { invalidArgument } from "./arguments.js";
import { maskPasswords } from "./mask-passwords.js";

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

  const mask = (text: string) => maskPasswords(text, url);
  const message = `${database} failed: ${mask(describe(cause))}`;
  return new RevtrailError("STORAGE", message, { cause: maskDeeply(cause, mask) });
}

function describe(error: unknown): string {
  if (!isError(error)) return String(error);
  // When all the addresses of a host fail, Node throws an AggregateError with no message.
  const { errors } = error as Partial<AggregateError>;
  if (error.name === "AggregateError" && Array.isArray(errors)) {
    return errors.map(describe).join("; ");
  }
  return String(error.message);
}
