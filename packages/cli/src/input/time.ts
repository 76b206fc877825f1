export const TIME_RULE =
  "Use ISO 8601: a date such as 2024-03-01, which is midnight UTC, " +
  "or a time with its zone, such as 2024-03-01T09:30Z or 2024-03-01T09:30:00+01:00.";

const ISO_8601 =
  /^(?!0000)(\d{4}-\d\d-\d\d)(?:T(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d(?::?\d\d)?))?$/;

/** `undefined` for anything that two machines might read differently, and for days like 30 February. */
export function parseTime(text: string): Date | undefined {
  const day = ISO_8601.exec(text)?.[1];
  const time = new Date(text.replace(/(T.*[+-]\d\d)$/, "$1:00")); // Date needs the minutes
  if (!day || Number.isNaN(time.getTime())) return undefined;
  return new Date(day).toISOString().startsWith(day) ? time : undefined;
}
