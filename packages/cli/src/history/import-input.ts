import { importHistory, RevtrailError, type History, type ImportResult } from "@revtrail/entry";
import { badInput } from "../failure.js";
import { readJsonLines } from "../input/read.js";
import type { Input } from "../input/text.js";
import { nameOf } from "./names.js";

interface Options {
  onProgress: () => void;
  /** The hint for a bad line that is not the first. */
  hintIfPartial?: string;
}

/** Imports an export. An error names the file and the line. */
export async function importInput(
  history: History,
  input: Input,
  { onProgress, hintIfPartial }: Options,
): Promise<ImportResult> {
  try {
    return await importHistory(history, readJsonLines(input), { onProgress });
  } catch (error) {
    if (!(error instanceof RevtrailError) || error.line === undefined) throw error;
    const { code, line, record, number, reason } = error;
    // A damaged line may name the wrong revision, so only a conflicting one is named.
    const subject = code === "CONFLICT" && record ? nameOf(record, number) : "the line";
    throw badInput(
      { source: input.source, line },
      `${subject} cannot be imported: ${reason}.`,
      line > 1 ? hintIfPartial : undefined,
    );
  }
}
