// The trigger applies `omit` rules itself, so that no omitted value reaches the queue. It gets them as
// a regular expression over paths. A path is a JSON Pointer in which an array's index is `~i0`.
import { isIndex, toPointer, type Privacy, type PrivacyPattern } from "@revtrail/values";

/** Matches no path. */
const NOTHING = "^$";

/** The same rules as `privacyUnder`, which also takes a key with dots for a nested one. */
export function pathRegex(patterns: Privacy): string {
  return patterns.length === 0 ? NOTHING : `^(?:${patterns.map(regexOfPattern).join("|")})$`;
}

function regexOfPattern({ keys, skipsIndexes }: PrivacyPattern): string {
  return keys.map((key) => (skipsIndexes ? "(?:/~i[0-9]+)*" : "") + regexOfKey(key)).join("");
}

function regexOfKey(key: string): string {
  if (key === "**") return "(?:[/.].*)?";
  if (key === "*") return "(?:/[^/]*(?![^/])|[/.][^/.]*)";
  if (isIndex(key)) return `(?:/~i|[/.])${key}`;
  const text = toPointer([key])
    .slice(1)
    .replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
  return key.includes(".") ? `/${text}(?![^/])` : `[/.]${text}`;
}

/**
 * Matches all JSON text in which a rule may omit something. Searching for it is much faster than
 * following every path.
 */
export function hintRegex(patterns: Privacy): string {
  const lastKeys = patterns.filter(({ keys }) => keys.length > 1).map(({ keys }) => keys.at(-1)!);
  if (lastKeys.length === 0) return NOTHING;
  const isPlainName = (key: string) => /^[A-Za-z_][\w-]*$/.test(key);
  // JSON can also spell a letter as \u0061.
  return lastKeys.every(isPlainName) ? [...lastKeys, "\\\\u"].join("|") : ".";
}
