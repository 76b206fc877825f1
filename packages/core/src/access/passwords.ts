export const MASK = "***";

// Patterns and not `new URL`: a malformed URL is the kind that gets quoted in an error. A password
// may hold an @ or a slash, so it reaches up to the last @.
const IN_USER_INFO = /(?<=:\/\/[^:/\s]*:)\S+(?=@)/g;
const IN_SETTING = /(?<=(?:password|pwd)=)(?:'[^']*'|[^&\s]+)/gi;

/** Masks the passwords of the URLs and connection strings in a text. */
export function maskUrls(text: string): string {
  return text.replace(IN_SETTING, MASK).replace(IN_USER_INFO, MASK);
}

/** `instanceof` alone misses an error from another realm, such as Node's own under Jest. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

/**
 * Returns a text with its passwords masked. An error or an array is masked in place, with the errors
 * and arrays in it. Other objects are left alone, because a driver may still be using them.
 */
export function maskDeeply(value: unknown, mask = maskUrls, seen = new Set()): unknown {
  if (typeof value === "string") return mask(value);
  const isContainer = isError(value) || Array.isArray(value);
  if (!isContainer || seen.has(value)) return value;
  seen.add(value);

  Reflect.deleteProperty(value, "command"); // a driver may attach its arguments, even a login's
  for (const key of Object.getOwnPropertyNames(value)) {
    // Callers branch on `code`.
    if (key !== "code") Reflect.set(value, key, maskDeeply(Reflect.get(value, key), mask, seen));
  }
  return value;
}
