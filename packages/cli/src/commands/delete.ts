import type { Command } from "commander";
import { action, addChangeFlags, examples, type GlobalFlags } from "../flags/shared.js";
import { changeRecord, type RecordFlags } from "../history/change-record.js";
import { locate } from "../history/locate.js";
import { nameOf } from "../history/names.js";
import { withChangeable } from "../history/open.js";
import { mustConfirm } from "../output/confirm.js";

export function addDelete(program: Command): void {
  const command = program
    .command("delete")
    .summary("mark one record as deleted")
    .description("Append a deletion. The record's history stays; erase removes that.")
    .arguments("<type> <id>")
    .option("--actor <actor>", "who deletes");
  addChangeFlags(command)
    .addHelpText("after", examples("revtrail delete Post hello-world --actor user:7"))
    .action(action(run));
}

async function run(flags: GlobalFlags & RecordFlags, args: string[]): Promise<void> {
  const asks = mustConfirm("delete", flags);
  await withChangeable(flags, async (opened) => {
    const newest = await locate(opened, args);
    await changeRecord(opened, flags, asks, {
      newest,
      action: `mark ${nameOf(newest)} as deleted`,
      details: newest.event === "delete" ? ["It is deleted already."] : [],
      write: (options) => opened.history.of(newest.type, newest.id).markDeleted(options),
    });
  });
}
