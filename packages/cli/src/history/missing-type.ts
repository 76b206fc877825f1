import { listTypes, type History, type HistoryOptions } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { escapeName } from "../output/escape.js";

const MAX_TYPES_IN_HINT = 20;

/** A selection has no revisions, and the cause may be a misspelt type. */
export class NoRevisionsOfType extends Failure {
  constructor(
    message: string,
    readonly type: string,
  ) {
    super("notFound", message);
  }
}

/** Adds a hint with the types that exist, if the missing one is not among them. */
export async function withTypesHint(
  failure: NoRevisionsOfType,
  history: History,
  { storage, adapters }: HistoryOptions,
): Promise<Failure> {
  // The built-in adapters answer from an index. A custom one may have to read every revision.
  const isBuiltIn = typeof storage === "string" && adapters === undefined;
  if (!isBuiltIn) return failure;
  // A failure to make the hint must not hide the error itself.
  const types = await listTypes(history).catch((): string[] => []);
  if (types.length === 0 || types.includes(failure.type)) return failure;
  const hint =
    types.length > MAX_TYPES_IN_HINT
      ? "`revtrail types` lists the types that exist."
      : `The types that exist: ${types.map(escapeName).join(", ")}.`;
  return new Failure(failure.kind, failure.message, hint);
}
