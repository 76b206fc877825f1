import type { Command } from "commander";
import { Failure } from "../failure.js";
import { action, addChangeFlags, examples, type GlobalFlags } from "../flags/shared.js";
import { changeRecord, type RecordFlags } from "../history/change-record.js";
import { locate } from "../history/locate.js";
import { nameOf } from "../history/names.js";
import { withChangeable } from "../history/open.js";
import { mustConfirm } from "../output/confirm.js";
import { formatChanges } from "../output/revisions.js";
import { encodeChanges } from "../output/stored-form.js";

export function addRevert(program: Command): void {
  const command = program
    .command("revert")
    .summary("give one record the data of an earlier revision")
    .description("Append a revision with the data of an earlier one. It changes only the history.")
    .usage("[options] (<type> <id> <number> | <short-id>)")
    .arguments("<type> [id] [number]")
    .option("--actor <actor>", "who reverts");
  addChangeFlags(command)
    .addHelpText(
      "after",
      examples("revtrail revert Post hello-world 2", "revtrail revert k4v2xq7mzr3a --yes"),
    )
    .action(action(run));
}

async function run(flags: GlobalFlags & RecordFlags, args: string[]): Promise<void> {
  if (args.length === 2)
    throw new Failure("usage", "Give the number of the revision to go back to.");
  const asks = mustConfirm("revert", flags);
  await withChangeable(flags, async (opened) => {
    const { type, id, number } = await locate(opened, args);
    const newest = await locate(opened, [type, id]);
    const trail = opened.history.of(type, id);
    await changeRecord(opened, flags, asks, {
      newest,
      action: `revert ${nameOf(trail)} to revision ${number}`,
      details: formatChanges(encodeChanges(await trail.diff(newest.number, number), opened.codecs)),
      write: (options) => trail.revert(number, options),
    });
  });
}
