import { exportHistory } from "@revtrail/entry";
import type { Command } from "commander";
import {
  action,
  addOutputFlag,
  addSelectionFlags,
  examples,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { noRevisions } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { count } from "../output/count.js";
import { escapeText } from "../output/escape.js";
import { printMessage } from "../output/streams.js";
import { outputPathOf, writeLines } from "../output/write-lines.js";

interface Flags extends GlobalFlags, SelectionFlags {
  output?: string;
}

export function addExport(program: Command): void {
  addOutputFlag(addSelectionFlags(program.command("export")))
    .summary("write revisions as JSON Lines")
    .description("Write revisions as JSON Lines, oldest first, for import to read.")
    .addHelpText(
      "after",
      examples(
        "revtrail export --output backup.jsonl",
        "revtrail export --type Post --output posts.jsonl.gz",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const path = outputPathOf(flags);
  await withExisting(flags, async (opened) => {
    const exported = await writeLines("Exporting", path, (onProgress) =>
      exportLines(opened, flags, onProgress),
    );
    if (path !== undefined) printMessage(`Exported ${count(exported, "revision")} to ${path}.`);
  });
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
