/** What kind of failure a {@link RevtrailError} is. A code never changes its meaning. */
export type ErrorCode =
  /** A wrong option, or a missing driver, codec or `compact`. */
  | "INVALID_CONFIG"
  /** The record has no usable type or id. */
  | "INVALID_KEY"
  /** A value or an argument is refused. */
  | "INVALID_VALUE"
  /** A value is over a size limit. */
  | "TOO_LARGE"
  /** Another writer came first, or the database aborted the transaction. */
  | "CONFLICT"
  /** The call needs a revision that does not exist. */
  | "NOT_FOUND"
  /** A short id matches two revisions. */
  | "AMBIGUOUS"
  /** The call needs a method that the storage lacks. */
  | "UNSUPPORTED"
  /** A stored revision, or a line of an export, is damaged. */
  | "CORRUPT"
  /** The database failed or did not answer. */
  | "STORAGE";

type Field = Exclude<keyof RevtrailError, keyof Error | "code">;
type ErrorDetails = { cause?: unknown } & { [Name in Field]?: RevtrailError[Name] | undefined };

const BRAND = Symbol.for("revtrail.error");

/**
 * Every failure that revtrail reports. Branch on `code` and the other fields. The message is for
 * people, and its wording may change.
 *
 * @example
 * ```ts
 * import { createHistory, RevtrailError } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * try {
 *   await history.of("Post", 1).revert(3);
 * } catch (error) {
 *   if (!(error instanceof RevtrailError)) throw error;
 *   console.log(error.code, error.record, error.number); // → NOT_FOUND { type: "Post", id: "1" } 3
 * }
 * ```
 */
export class RevtrailError extends Error {
  override name = "RevtrailError";
  /** What kind of failure this is. */
  readonly code: ErrorCode;
  /** A JSON Pointer to the value that was refused. */
  declare readonly path?: string;
  /** On a `CONFLICT` over revision numbers: the newest number that the write expected. */
  declare readonly expected?: number;
  /** On a `CONFLICT` over revision numbers: the newest number that the storage has. */
  declare readonly actual?: number;
  /** The record that the failure is about. */
  declare readonly record?: { type: string; id: string };
  /** The number of the revision that the failure is about. */
  declare readonly number?: number;
  /** From `importHistory`: the line that was refused, counted from 1. */
  declare readonly line?: number;
  /** From `storeMany`: the index of the record that was refused, counted from 0. */
  declare readonly index?: number;
  /** The option that is missing, such as `"type"` or `"compact"`. */
  declare readonly option?: string;
  /** With `line` or `option`: only what is wrong, for a caller that builds a message of its own. */
  declare readonly reason?: string;

  constructor(code: ErrorCode, message: string, { cause, ...details }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, details);
    Object.defineProperty(this, BRAND, { value: true });
  }

  // The test is by brand, not by prototype. So it holds across copies of this package, and for an
  // error that must also pass as a driver's own.
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === RevtrailError ? BRAND in Object(value) : super[Symbol.hasInstance](value);
  }
}

/** The error for a missing option. `reason` is a clause in lower case, and `advice` a sentence. */
export function missingOption(
  code: ErrorCode,
  advice: string,
  details: ErrorDetails & { option: string; reason: string },
): RevtrailError {
  const sentence = details.reason.replace(/^./, (letter) => letter.toUpperCase());
  return new RevtrailError(code, `${sentence}. ${advice}`, details);
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
