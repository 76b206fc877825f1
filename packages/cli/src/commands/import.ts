import type { ImportResult } from "@revtrail/entry";
import type { Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { importInput } from "../history/import-input.js";
import { withWritable } from "../history/open.js";
import { inputsOf } from "../input/text.js";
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
      examples("revtrail import backup.jsonl", "revtrail import < posts.jsonl.gz"),
    )
    .action(action(run));
}

async function run(flags: Flags, files: string[]): Promise<void> {
  const inputs = inputsOf(files);
  const total: ImportResult = { imported: 0, skipped: 0 };
  const hintIfPartial = "The lines before it are stored, and a second run skips them.";
  await withWritable(flags, ({ history }) =>
    withProgress("Importing", async (onProgress) => {
      for (const input of inputs) {
        const { imported, skipped, pruned } = await importInput(history, input, {
          onProgress,
          hintIfPartial,
        });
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
