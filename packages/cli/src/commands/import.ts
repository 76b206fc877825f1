import { importHistory, type History, type ImportResult } from "@revtrail/entry";
import type { Command } from "commander";
import { badInput } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { withWritable } from "../history/open.js";
import { refusalOf } from "../history/refusal.js";
import { inputsOf, type Input } from "../input/lines.js";
import { readJsonLines } from "../input/read.js";
import { count, skippedNote } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

export function addImport(program: Command): void {
  program
    .command("import")
    .summary("read an export back in")
    .description(
      "Store the revisions of an export, with their numbers, times and ids unchanged. It stops " +
        "at the first bad line, and can be run again: what is already there is skipped.",
    )
    .argument("[file...]", "standard input if there is none, or for -")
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
    withProgress("Importing", async (step) => {
      for (const input of inputs) {
        const { imported, skipped, pruned } = await importFrom(input, history, step);
        total.imported += imported;
        total.skipped += skipped;
        if (pruned) total.pruned = (total.pruned ?? 0) + pruned;
      }
    }),
  );
  await printResult(
    flags,
    total,
    `Imported ${count(total.imported, "revision")}${skippedNote(total)}.`,
  );
}

async function importFrom(input: Input, history: History, step: () => void) {
  async function* lines() {
    for await (const line of readJsonLines(input)) {
      yield line;
      step();
    }
  }
  return importHistory(history, lines()).catch((error: unknown) => {
    const refusal = refusalOf(error);
    if (!refusal) throw error;
    const { line, revision = "the line", reason } = refusal;
    throw badInput(
      { source: input.source, line },
      `${revision} cannot be imported: ${reason}`,
      line > 1 ? "The lines before it are stored, and a second run skips them." : undefined,
    );
  });
}
