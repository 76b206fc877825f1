import { RevtrailError, type ErrorCode } from "./errors.js";
import { isObject } from "./json.js";
import { isAwkward } from "./tags.js";

export const MAX_DATA_BYTES = 4 * 1024 * 1024;
export const MAX_META_BYTES = 64 * 1024;
export const MAX_NAME_BYTES = 512;
export const MAX_DEPTH = 64;
/** The years 1 to 9999, which every database can keep. */
export const MIN_TIME = -62135596800000;
export const MAX_TIME = 253402300799999;

export function exceeds(text: string, bytes: number): boolean {
  if (text.length * 3 <= bytes) return false;
  return text.length > bytes || new TextEncoder().encode(text).length > bytes;
}

export function invalid(name: string, rule: string): RevtrailError {
  return new RevtrailError("INVALID_VALUE", `\`${name}\` must be ${rule}.`, { path: `/${name}` });
}

/** Refuses unknown options: a misspelt `omit` or `expect` must not pass in silence. */
export function checkOptions(
  options: unknown,
  known: readonly string[],
  owner: string,
  code: ErrorCode = "INVALID_VALUE",
): void {
  if (!isObject(options))
    throw new RevtrailError(code, `The options of ${owner} must be an object.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const message = `${owner} has no option ${JSON.stringify(unknown)}. It takes: ${known.join(", ")}.`;
  throw new RevtrailError(code, message);
}

/** For a type, id, actor or origin. */
export function checkName(name: string, text: unknown, code: ErrorCode): string {
  if (typeof text !== "string" || isAwkward(text)) {
    const found =
      typeof text === "string" ? "with no NUL or lone surrogate" : `(got ${typeof text})`;
    throw new RevtrailError(code, `\`${name}\` must be text ${found}.`, {
      path: `/${name}`,
    });
  }
  if (exceeds(text, MAX_NAME_BYTES)) throw tooLong(name);
  return text;
}

export function tooLong(name: string): RevtrailError {
  return new RevtrailError(
    "TOO_LARGE",
    `\`${name}\` is over ${MAX_NAME_BYTES} bytes. Shorten or hash it.`,
  );
}

export function checkCount(name: string, value: unknown, least = 0): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw invalid(name, `a whole number from ${least} up`);
}

export function checkFlag(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? false;
  throw invalid(name, "true or false");
}

export function checkTime(name: string, date: unknown): number {
  const time = (date as Partial<Date> | undefined)?.getTime?.();
  if (time === undefined || Number.isNaN(time)) throw invalid(name, "a valid Date");
  return time;
}
