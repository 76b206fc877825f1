import type { Codec } from "@revtrail/values";

const UNITS = ["years", "months", "days", "hours", "minutes", "seconds", "milliseconds"] as const;

/** `pg` 8 leaves out the units that are zero. `milliseconds` may have a fraction. */
type Parts = Partial<Record<(typeof UNITS)[number], number>>;

/** An interval that was read from a revision. It has the same fields as the one that was stored. */
class PostgresInterval {
  constructor(parts: Parts) {
    Object.assign(this, parts);
  }

  /** `pg` calls this on a parameter. Postgres reads ISO 8601 the same under every IntervalStyle. */
  toPostgres(): string {
    return this.toISOString();
  }

  toISO(): string {
    return this.toISOString();
  }

  toISOString(): string {
    const { years = 0, months = 0, days = 0, hours = 0, minutes = 0, ...rest } = this as Parts;
    const microseconds = Math.round((rest.seconds ?? 0) * 1e6 + (rest.milliseconds ?? 0) * 1e3);
    return `P${years}Y${months}M${days}DT${hours}H${minutes}M${microseconds / 1e6}S`;
  }
}

/** Goes by the shape, because a bundler may rename the class. */
function isInterval(value: object): boolean {
  const { toPostgres, toISO } = value as Record<string, unknown>;
  if (typeof toPostgres !== "function" || typeof toISO !== "function") return false;
  return Object.keys(value).every((key) => UNITS.some((unit) => unit === key));
}

/**
 * Without this, an interval is read back as a plain object. `pg` sends that as JSON, and Postgres
 * takes `{"minutes":30}` for 30 seconds. The name and the stored form are permanent.
 */
export const intervalCodec: Codec<object, Parts> = {
  name: "pg.interval",
  test: isInterval,
  encode: (interval) => ({ ...interval }),
  decode: (parts) => new PostgresInterval(parts),
};
