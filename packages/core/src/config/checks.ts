import {
  exceedsBytes,
  isObject,
  isUnsafeText,
  MAX_NAME_BYTES,
  RevtrailError,
  type ErrorCode,
} from "@revtrail/values";

// Checks of the arguments of calls. A check that returns a value returns the checked one.

/** The error for an argument that breaks a rule, which continues the words "must be". */
export function invalidArgument(
  name: string,
  rule: string,
  code: ErrorCode = "INVALID_VALUE",
): RevtrailError {
  return new RevtrailError(code, `\`${name}\` must be ${rule}.`, { path: `/${name}` });
}

/** Refuses unknown options: a misspelt `omit` or `expect` must not go unnoticed. */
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

/** For a type, an id, an actor or an origin. */
export function checkShortText(name: string, text: unknown, code?: ErrorCode): string {
  if (typeof text !== "string") throw invalidArgument(name, `text (got ${typeof text})`, code);
  if (isUnsafeText(text)) throw invalidArgument(name, "text with no NUL or lone surrogate", code);
  if (exceedsBytes(text, MAX_NAME_BYTES)) throw tooLong(name);
  return text;
}

export function tooLong(name: string): RevtrailError {
  const message = `\`${name}\` is over ${MAX_NAME_BYTES} bytes. Shorten or hash it.`;
  return new RevtrailError("TOO_LARGE", message);
}

export function checkCount(name: string, value: unknown, minimum = 0): number {
  if (Number.isSafeInteger(value) && (value as number) >= minimum) return value as number;
  throw invalidArgument(name, `a whole number from ${minimum} up`);
}

/** Returns `false` for a flag that is left out. */
export function checkFlag(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? false;
  throw invalidArgument(name, "true or false");
}

/** Returns the time in epoch milliseconds. */
export function checkTime(name: string, date: unknown): number {
  const time = (date as Partial<Date> | undefined)?.getTime?.();
  if (time === undefined || Number.isNaN(time)) throw invalidArgument(name, "a valid Date");
  return time;
}

export function checkCallback(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== "function") throw invalidArgument(name, "a function");
}

export const PROGRESS_OPTIONS = ["onProgress", "signal"];

export function checkProgressOptions(options: { onProgress?: unknown; signal?: unknown }): void {
  const { onProgress, signal } = options;
  checkCallback("onProgress", onProgress);
  const isSignal = isObject(signal) && typeof signal.throwIfAborted === "function";
  if (signal !== undefined && !isSignal) throw invalidArgument("signal", "an AbortSignal");
}

// Checks of the options of `createHistory`.

export function invalidOption(name: string, rule: string): RevtrailError {
  return new RevtrailError("INVALID_CONFIG", `The option \`${name}\` must be ${rule}.`);
}

/** `prefix` is where these options are among all options, as in `types.Post.`. */
export function checkFunctionOptions(prefix: string, options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && typeof value !== "function")
      throw invalidOption(prefix + name, "a function");
  }
}

export function isListOf<Item>(list: readonly Item[], test: (item: Item) => unknown): boolean {
  return Array.isArray(list) && list.every(test);
}
