import { RevtrailError, type ErrorCode } from "@revtrail/entry";
import { getSystemErrorMap } from "node:util";
import { badInput, Failure, type Place } from "./failure.js";

const KIND_BY_CODE: Record<ErrorCode, Failure["kind"]> = {
  CORRUPT: "checkFailed",
  AMBIGUOUS: "usage",
  INVALID_CONFIG: "usage",
  INVALID_KEY: "usage",
  INVALID_VALUE: "usage",
  TOO_LARGE: "usage",
  UNSUPPORTED: "usage",
  NOT_FOUND: "notFound",
  CONFLICT: "badInput",
  STORAGE: "storage",
};

/** The codes with which the library refuses a record, or one of its options. */
const BAD_RECORD_CODES: ErrorCode[] = ["INVALID_KEY", "INVALID_VALUE", "TOO_LARGE"];

/** When an option is missing, the library says how to set it in code. This says it for flags. */
const FLAG_ADVICE: Record<string, string> = {
  type: "Pass --type or --type-field.",
  id: "Give it `id` or `_id`, or pass --id or --id-field.",
  actor: "Pass --actor.",
  origin: "Pass --origin.",
  meta: "Pass --meta.",
  maxBytes: "Raise --max-mib, and with it Node's heap.",
  compact: "Pass --compact (or --from-compact to copy).",
  adapters: "For any other, add an adapter to `adapters` in a --config module.",
};

/** Turns whatever was thrown into a Failure. */
export function explain(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (!(error instanceof RevtrailError)) return new Failure("storage", messageOf(error));
  const advice = withFlagAdvice(error);
  return new Failure(KIND_BY_CODE[error.code], advice ? capitalise(advice) : error.message);
}

/** Adds the file and line to an error that a record caused. Returns any other error unchanged. */
export function explainAt(place: Place, error: unknown): unknown {
  if (error instanceof Failure) return badInput(place, error.message, error.hint);
  if (error instanceof RevtrailError && BAD_RECORD_CODES.includes(error.code))
    return badInput(place, withFlagAdvice(error) ?? error.message);
  return error;
}

/** For an error about a missing option: its reason, and then the flag to pass. */
function withFlagAdvice({ option, reason }: RevtrailError): string | undefined {
  const advice = option && FLAG_ADVICE[option];
  return advice ? `${reason}. ${advice}` : undefined;
}

function capitalise(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Describes a failed read or write in words only, such as "no such file or directory". */
export function describeSystemError(error: unknown): string {
  const { errno } = error as NodeJS.ErrnoException;
  const [, description] = getSystemErrorMap().get(errno ?? 0) ?? [];
  return description ?? messageOf(error);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
