import { messageOf } from "@revtrail/values";
import { RevtrailError, type ErrorCode } from "@revtrail/entry";
import { Failure } from "./failure.js";

const KINDS: Record<ErrorCode, Failure["kind"]> = {
  CORRUPT: "check",
  AMBIGUOUS: "usage",
  INVALID_CONFIG: "usage",
  INVALID_KEY: "usage",
  INVALID_VALUE: "usage",
  TOO_LARGE: "usage",
  UNSUPPORTED: "usage",
  NOT_FOUND: "missing",
  CONFLICT: "input",
  STORAGE: "storage",
};

/** The library's advice is about its options. Here it has to be about flags. */
const ADVICE: [RegExp, string][] = [
  [/Open it with the option `compact: true`\.$/, "Pass --compact (or --from-compact to copy)."],
  [/(?<=^The record has no type\. ).*/, "Pass --type or --type-field."],
  [/Give it `id` or `_id`, .*? extractor\./, "Give it `id` or `_id`, or pass --id or --id-field."],
  [/pass it to the call, to `run` or to `using`/, "pass the flag of that name"],
  [/add it to `adapters`/, "add it to `adapters` in a --config module"],
];

export function explain(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (!(error instanceof RevtrailError)) return new Failure("storage", messageOf(error));
  const message = ADVICE.reduce((text, [old, advice]) => text.replace(old, advice), error.message);
  return new Failure(KINDS[error.code], message);
}

/** Of Node's "ENOENT: no such file or directory, open 'x'", only the part in words. */
export function causeOf(error: unknown): string {
  return messageOf(error).replace(/^E[A-Z]+: ([^,]+),.*/s, "$1");
}
