/** Control codes (C0 and C1), bidi controls, line and paragraph separators, and lone surrogates. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\p{Cs}]/gu;
/** Has no white space, quote, backslash, comma or invisible character. */
const SIMPLE_NAME = /^[^\s"\\,\p{C}]+$/u;

/** Escapes the characters that a terminal would act on. A line of JSON keeps its value. */
export function escapeText(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return `\\u${hex.padStart(4, "0")}`;
  });
}

/** Returns one line of JSON that is safe to print. */
export function toSafeJson(value: unknown): string {
  return escapeText(JSON.stringify(value));
}

/** Escapes a stored name, and quotes it if a reader could not otherwise see where it ends. */
export function escapeName(name: string): string {
  return SIMPLE_NAME.test(name) ? escapeText(name) : toSafeJson(name);
}
