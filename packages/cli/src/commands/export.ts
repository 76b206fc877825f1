import { exportHistory } from "@revtrail/entry";
import type { Command } from "commander";
import {
  action,
  examples,
  withSelection,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { nothingIn } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { count } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { safe } from "../output/safe.js";
import { note, print } from "../output/streams.js";
import { writeWholeFile } from "../output/whole-file.js";

interface Flags extends GlobalFlags, SelectionFlags {
  output?: string;
}

export function addExport(program: Command): void {
  withSelection(program.command("export"))
    .summary("write revisions as JSON Lines")
    .description("Write revisions as JSON Lines, oldest first, for import to read.")
    .option("-o, --output <file>", "write this file, which appears only once it is complete")
    .addHelpText(
      "after",
      examples(
        "revtrail export --output backup.jsonl",
        "revtrail export --type Post | gzip > posts.jsonl.gz",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const { type, id, output = "-" } = flags;
  await withExisting(flags, async (opened) => {
    let exported = 0;
    async function* lines(step: () => void, ending = "") {
      for await (const line of exportHistory(opened.history, { type, id })) {
        yield safe(line) + ending;
        exported++;
        step();
      }
      if (exported === 0) throw nothingIn(opened, flags);
    }
    async function printAll(step = () => {}) {
      for await (const line of lines(step)) await print(line);
    }

    if (output === "-")
      return process.stdout.isTTY ? printAll() : withProgress("Exporting", printAll);
    await withProgress("Exporting", (step) => writeWholeFile(output, lines(step, "\n")));
    note(`Exported ${count(exported, "revision")} to ${output}.`);
  });
}
