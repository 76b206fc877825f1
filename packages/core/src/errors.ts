import type { Key } from "./storage.js";

export type ErrorCode =
  | "INVALID_CONFIG"
  | "INVALID_KEY"
  | "INVALID_VALUE"
  | "TOO_LARGE"
  | "CONFLICT"
  | "NOT_FOUND"
  | "AMBIGUOUS"
  | "UNSUPPORTED"
  | "CORRUPT"
  | "STORAGE";

const BRAND = Symbol.for("revtrail.error");

/** Every failure of revtrail's own. Branch on `code`; the message is for people. */
export class RevtrailError extends Error {
  override name = "RevtrailError";
  readonly code: ErrorCode;
  /** A JSON Pointer to the value that was refused. */
  declare readonly path?: string;
  /** On a `CONFLICT` over numbers: the newest that the write counted on, and the newest there is. */
  declare readonly expected?: number;
  declare readonly actual?: number;

  constructor(
    code: ErrorCode,
    message: string,
    {
      cause,
      ...details
    }: { cause?: unknown; path?: string; expected?: number; actual?: number } = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.defineProperty(Object.assign(this, details), BRAND, { value: true });
  }

  // By brand, so that the test holds across copies of this package, and for an error that must
  // also pass as a driver's own.
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === RevtrailError ? BRAND in Object(value) : super[Symbol.hasInstance](value);
  }
}

export function nameOf({ type, id }: Key, number?: number): string {
  const record = `${type} ${JSON.stringify(id)}`;
  return number === undefined ? record : `revision ${number} of ${record}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
