import { prune } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import {
  action,
  examples,
  withSelection,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { positive, time } from "../flags/values.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { withWalkProgress } from "../history/watch.js";
import { confirm, requireTerminal } from "../output/confirm.js";
import { count } from "../output/count.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, SelectionFlags {
  keep?: number;
  before?: Date;
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

export function addPrune(program: Command): void {
  withSelection(program.command("prune"))
    .summary("remove old revisions")
    .description(
      "Remove old revisions. Each record's newest always stays. With both --keep and --before, " +
        "only what both allow is removed.",
    )
    .option("--keep <count>", "keep this many of each record's newest", positive)
    .option("--before <time>", "remove only those made before this time", time)
    .option("--dry-run", "count them, and remove nothing")
    .option("-y, --yes", "do not ask first")
    .option("--json", "print the count as JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail prune --keep 10 --dry-run",
        "revtrail prune --type Session --before 2024-01-01 --yes",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const { type, id, keep, before, dryRun = false } = flags;
  if (keep === undefined && before === undefined)
    throw new Failure("usage", "Say what may go, with --keep, --before or both.");
  const asks = !flags.yes && !dryRun;
  if (asks) requireTerminal("prune");

  await withExisting(flags, async (opened) => {
    await requireRevisions(opened, flags);
    async function pass(dryRun: boolean): Promise<number> {
      const label = dryRun ? "Counting" : "Pruning";
      const { removed } = await withWalkProgress(label, opened.history, (history) =>
        prune(history, { type, id, keep, before, dryRun }),
      );
      return removed;
    }

    let removed = await pass(dryRun || asks);
    if (asks && removed > 0) {
      await confirm(`About to remove ${count(removed, "revision")} from ${opened.where}.`);
      removed = await pass(false);
    }
    const sentence = `${dryRun ? "Would remove" : "Removed"} ${count(removed, "revision")}.`;
    await printResult(flags, { removed, dryRun }, sentence);
  });
}
