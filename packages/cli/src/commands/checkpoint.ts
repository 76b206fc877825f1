import { checkpoint } from "@revtrail/entry";
import type { Command } from "commander";
import {
  action,
  addOutputFlag,
  addSelectionFlags,
  examples,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { print } from "../output/streams.js";
import { outputPathOf, writeLines } from "../output/write-lines.js";

interface Flags extends GlobalFlags, SelectionFlags {
  output?: string;
}

export function addCheckpoint(program: Command): void {
  addOutputFlag(addSelectionFlags(program.command("checkpoint")))
    .summary("list every record's ends, to verify against later")
    .description(
      "Write a line for each record, and a last one with a digest of the others. Keep it where those " +
        "who can write to the database cannot change it. With --output, that last line is also printed.",
    )
    .addHelpText(
      "after",
      examples(
        "revtrail checkpoint --output 2024-03-01.jsonl",
        "revtrail checkpoint --type Invoice --output invoices.jsonl.gz",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const { type, id } = flags;
  const path = outputPathOf(flags);
  await withExisting(flags, async (opened) => {
    // An empty checkpoint would pass every check.
    await requireRevisions(opened, flags);
    let lastLine = "";
    await writeLines("Reading", path, async function* (onProgress) {
      for await (lastLine of checkpoint(opened.history, { type, id, onProgress })) yield lastLine;
    });
    if (path !== undefined) await print(lastLine);
  });
}
