const MASK = "***";

// Patterns and not `new URL`: a malformed URL is the kind that gets quoted in an error. A password
// may hold any character, so it reaches up to the last @ before a stack trace.
const IN_USER_INFO = /(:\/\/[^:/\n]*:)((?:(?!\n +at ).)+)(?=@)/gs;
const IN_QUERY = /(password=)([^&\n]+)/gi;

/**
 * Replaces with `***` every password that a URL in `text` holds. Given the storage's `url`, it also
 * replaces that URL's password wherever it stands alone.
 *
 * @example
 * ```ts
 * import { maskPasswords } from "revtrail/adapter-kit";
 *
 * console.log(maskPasswords("cannot reach db://app:s3cret@host")); // → cannot reach db://app:***@host
 * ```
 */
export function maskPasswords(text: string, url = ""): string {
  let masked = text;
  for (const pattern of [IN_QUERY, IN_USER_INFO]) {
    for (const [, , password = ""] of url.matchAll(pattern)) {
      masked = masked.replaceAll(password, MASK).replaceAll(percentDecoded(password), MASK);
    }
  }
  return masked.replace(IN_QUERY, `$1${MASK}`).replace(IN_USER_INFO, `$1${MASK}`);
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a driver cannot decode it either
  }
}
