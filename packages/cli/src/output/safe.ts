/** Control codes, C1 included, bidi controls, line and paragraph separators, and lone surrogates. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\p{Cs}]/gu;

/** Escapes what a terminal would obey. One line of JSON stays JSON, with the same value. */
export function safe(text: string): string {
  return text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function safeJson(value: unknown): string {
  return safe(JSON.stringify(value));
}

/** A stored name, in quotes if it could otherwise be taken for something else. */
export function safeName(name: string): string {
  return /^[^\s"\\,\p{C}]+$/u.test(name) ? safe(name) : safeJson(name);
}

// Not by `new URL`: a mistyped URL is the one that gets quoted. A password may hold any character,
// so everything up to the last @ goes.
export function withoutPasswords(text: string): string {
  return text.replace(/(password=)[^&]*/gi, "$1***").replace(/(:\/\/[^:/]*:).*@/s, "$1***@");
}
