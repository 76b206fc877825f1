export const TIME_HINT =
  "Use ISO 8601: a date such as 2024-03-01, which is midnight UTC, " +
  "or a time with its zone, such as 2024-03-01T09:30Z or 2024-03-01T09:30:00+01:00.";
export const RELATIVE_TIME_HINT = "For a time before now, use 30s, 15m, 12h, 7d or 2w.";

const UNIT_SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 7 * 86_400 };
/** Months and years are left out, as they have no fixed length. */
const RELATIVE = /^(\d+) ?([smhdw]|(?:sec|second|min|minute|hour|day|week)s?)(?: ago)?$/;

const DAY = /(?!0000)\d{4}-\d\d-\d\d/.source;
const TIME_OF_DAY = /(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d+)?)?/.source;
const ZONE = /Z|[+-]\d\d(?::?\d\d)?/.source;
const ISO_8601 = new RegExp(`^(${DAY})(?:[T ]${TIME_OF_DAY}(?:${ZONE}))?$`);

/**
 * Returns `undefined` for text that two machines might read differently, and for a day that does
 * not exist, such as 30 February. Databases and Python write a space in place of the T.
 */
export function parseTime(text: string): Date | undefined {
  const day = ISO_8601.exec(text)?.[1];
  if (!day) return undefined;
  const withZoneMinutes = text.replace(" ", "T").replace(/(T.*[+-]\d\d)$/, "$1:00"); // Date refuses a zone like +01
  const time = new Date(withZoneMinutes);
  if (Number.isNaN(time.getTime())) return undefined;
  const dayExists = new Date(day).toISOString().startsWith(day); // Date moves 30 February to March
  return dayExists ? time : undefined;
}

/** Parses a time before now, such as `7d` or `2 hours ago`. */
export function parseRelativeTime(text: string, now = Date.now()): Date | undefined {
  const [, amount, unit] = RELATIVE.exec(text) ?? [];
  if (!unit) return undefined;
  const seconds = Number(amount) * UNIT_SECONDS[unit[0] as keyof typeof UNIT_SECONDS];
  const time = new Date(now - seconds * 1000);
  return time.getUTCFullYear() >= 1 ? time : undefined;
}
