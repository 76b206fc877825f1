import { importHistory, RevtrailError, type History, type ImportResult } from "@revtrail/entry";
import type { Command } from "commander";
import { badInput } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { nameOf } from "../history/names.js";
import { withWritable } from "../history/open.js";
import { readJsonLines } from "../input/read.js";
import { inputsOf, type Input } from "../input/text.js";
import { count, describeSkipped } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

export function addImport(program: Command): void {
  program
    .command("import")
    .summary("store the revisions of an export")
    .description(
      "Store the revisions of an export, with their numbers, times and ids unchanged. It stops " +
        "at the first bad line, and is safe to run again: it skips what is already stored.",
    )
    .argument("[file...]", "the files to read (default, or -: standard input)")
    .option("--json", "print the counts as JSON")
    .addHelpText(
      "after",
      examples("revtrail import backup.jsonl", "gunzip < posts.jsonl.gz | revtrail import"),
    )
    .action(action(run));
}

async function run(flags: Flags, files: string[]): Promise<void> {
  const inputs = inputsOf(files);
  const total: ImportResult = { imported: 0, skipped: 0 };
  await withWritable(flags, ({ history }) =>
    withProgress("Importing", async (onProgress) => {
      for (const input of inputs) {
        const { imported, skipped, pruned } = await importInput(history, input, onProgress);
        total.imported += imported;
        total.skipped += skipped;
        if (pruned) total.pruned = (total.pruned ?? 0) + pruned;
      }
    }),
  );
  await printResult(
    flags,
    total,
    `Imported ${count(total.imported, "revision")}${describeSkipped(total)}.`,
  );
}

async function importInput(history: History, input: Input, onProgress: () => void) {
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
      line > 1 ? "The lines before it are stored, and a second run skips them." : undefined,
    );
  }
}
