import { MASK, maskUrls } from "@revtrail/core/internal";

// In a URL that is known to be one, a password may hold any character, even white space.
const PASSWORDS_OF_URL = [/(?<=:\/\/[^:/]*:).+(?=@)/gs, /(?<=(?:password|pwd)=)[^&]+/gi];
/** Words of the messages that a server sends for a failed login. */
const COMMON_WORDS = ["password", "user", "database", "default", "failed", "postgres", "redis"];

/**
 * Replaces with `***` the password of every URL in `text`. Given the storage's `url`, it also
 * replaces that URL's password where it stands alone as a word.
 *
 * A password such as `postgres` may also be the name of the user or the database. It is then masked
 * only in URLs, because masking the name would tell the reader what the password is.
 *
 * @example
 * ```ts
 * import { maskPasswords } from "revtrail/adapter-kit";
 *
 * console.log(maskPasswords("cannot reach db://app:s3cret@host")); // → cannot reach db://app:***@host
 * ```
 */
export function maskPasswords(text: string, url = ""): string {
  const written = PASSWORDS_OF_URL.flatMap((pattern) => url.match(pattern) ?? []);
  const restOfUrl = PASSWORDS_OF_URL.reduce((rest, pattern) => rest.replace(pattern, ""), url);
  const publicWords = [...COMMON_WORDS, ...percentDecoded(restOfUrl).split(/[^\w-]+/)];

  let masked = text;
  for (const password of written.flatMap((form) => [form, percentDecoded(form)])) {
    const literal = password.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    const inUrl = `(?<=:)${literal}(?=@)|(?<=(?:[Pp]assword|[Pp]wd)=)${literal}`;
    const asWord = `(?<![\\w.])${literal}(?!\\w)`;
    const pattern = publicWords.includes(password) ? inUrl : `${inUrl}|${asWord}`;
    masked = masked.replace(new RegExp(pattern, "g"), MASK);
  }
  return maskUrls(masked);
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a driver cannot decode it either
  }
}
