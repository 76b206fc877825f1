import { exportHistory } from "@revtrail/entry";
import type { Command } from "commander";
import {
  action,
  examples,
  addSelectionFlags,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { noRevisions } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { count } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { escapeText } from "../output/escape.js";
import { printMessage, print } from "../output/streams.js";
import { writeFileAtomically } from "../output/atomic-file.js";

interface Flags extends GlobalFlags, SelectionFlags {
  output?: string;
}

export function addExport(program: Command): void {
  addSelectionFlags(program.command("export"))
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
  const { output = "-" } = flags;
  await withExisting(flags, (opened) =>
    output === "-" ? exportToStdout(opened, flags) : exportToFile(opened, flags, output),
  );
}

async function exportToStdout(opened: Opened, flags: Flags): Promise<void> {
  async function printAll(onProgress?: () => void) {
    for await (const line of exportLines(opened, flags, onProgress)) await print(line);
  }
  // On a terminal, the progress would be mixed into the lines.
  await (process.stdout.isTTY ? printAll() : withProgress("Exporting", printAll));
}

async function exportToFile(opened: Opened, flags: Flags, path: string): Promise<void> {
  let exported = 0;
  async function* text(onProgress: () => void) {
    for await (const line of exportLines(opened, flags, onProgress)) {
      yield `${line}\n`;
      exported++;
    }
  }
  await withProgress("Exporting", (onProgress) => writeFileAtomically(path, text(onProgress)));
  printMessage(`Exported ${count(exported, "revision")} to ${path}.`);
}

/** Yields lines that are safe to print. Throws if there are none, so that no empty file appears. */
async function* exportLines(opened: Opened, { type, id }: Flags, onProgress?: () => void) {
  let isEmpty = true;
  for await (const line of exportHistory(opened.history, { type, id, onProgress })) {
    isEmpty = false;
    yield escapeText(line);
  }
  if (isEmpty) throw noRevisions(opened, { type, id });
}
