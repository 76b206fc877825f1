import type { Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { noRevisions } from "../history/locate.js";
import { nameOf } from "../history/names.js";
import { withRemovable } from "../history/open.js";
import { confirm, mustConfirm } from "../output/confirm.js";
import { count } from "../output/count.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

export function addErase(program: Command): void {
  program
    .command("erase")
    .summary("remove one record's whole history")
    .description("Remove one record's whole history permanently.")
    .arguments("<type> <id>")
    .option("--dry-run", "count the revisions, but remove nothing")
    .option("-y, --yes", "do not ask for confirmation")
    .option("--json", "print the count as JSON")
    .addHelpText("after", examples("revtrail erase User 7", "revtrail erase User 7 --yes --json"))
    .action(action(erase));
}

async function erase(flags: Flags, [type = "", id = ""]: string[]): Promise<void> {
  const asks = mustConfirm("erase", flags);
  await withRemovable(flags, async (opened) => {
    const trail = opened.history.of(type, id);
    if (asks || flags.dryRun) {
      const length = await trail.erase({ dryRun: true });
      if (length === 0) throw noRevisions(opened, trail);
      const revisions = count(length, "revision");
      if (flags.dryRun)
        return printResult(flags, { removed: length, dryRun: true }, `Would erase ${revisions}.`);
      await confirm(
        `About to erase ${nameOf(trail)}, with ${revisions}, from ${opened.storageName}.`,
      );
    }
    const removed = await trail.erase();
    if (removed === 0) throw noRevisions(opened, trail);
    await printResult(flags, { removed }, `Erased ${count(removed, "revision")}.`);
  });
}
