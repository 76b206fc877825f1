import { listTypes } from "@revtrail/entry";
import type { Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { noRevisions } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { escapeName } from "../output/escape.js";
import { printResult } from "../output/streams.js";

export function addTypes(program: Command): void {
  program
    .command("types")
    .summary("list the types of records")
    .description("List each type that has a revision.")
    .option("--json", "print them as a JSON array")
    .addHelpText("after", examples("revtrail types"))
    .action(action(run));
}

async function run(flags: GlobalFlags & { json?: boolean }): Promise<void> {
  await withExisting(flags, async (opened) => {
    const types = await listTypes(opened.history);
    if (types.length === 0) throw noRevisions(opened, {});
    await printResult(flags, types, types.map(escapeName).join("\n"));
  });
}
