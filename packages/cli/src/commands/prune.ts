import { prune } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import {
  action,
  examples,
  addSelectionFlags,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { positiveInteger, time } from "../flags/parsers.js";
import { requireRevisions } from "../history/locate.js";
import { withRemovable } from "../history/open.js";
import { confirm, mustConfirm } from "../output/confirm.js";
import { count } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, SelectionFlags {
  keep?: number;
  before?: Date;
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

export function addPrune(program: Command): void {
  addSelectionFlags(program.command("prune"))
    .summary("remove old revisions")
    .description(
      "Remove old revisions. Each record's newest revision always stays. With both --keep and " +
        "--before, a revision is removed only if both allow it.",
    )
    .option("--keep <count>", "keep this many of each record's newest revisions", positiveInteger)
    .option("--before <time>", "remove only revisions made before this time", time)
    .option("--dry-run", "count the revisions, but remove nothing")
    .option("-y, --yes", "do not ask for confirmation")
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
    throw new Failure("usage", "Say which revisions to remove, with --keep, --before or both.");
  const asks = mustConfirm("prune", flags);

  await withRemovable(flags, async (opened) => {
    await requireRevisions(opened, flags);
    async function runPrune({ dryRun }: { dryRun: boolean }): Promise<number> {
      const { removed } = await withProgress(dryRun ? "Counting" : "Pruning", (onProgress) =>
        prune(opened.history, { type, id, keep, before, dryRun, onProgress }),
      );
      return removed;
    }
    async function confirmAndPrune(): Promise<number> {
      const expected = await runPrune({ dryRun: true });
      if (expected === 0) return 0;
      await confirm(`About to remove ${count(expected, "revision")} from ${opened.storageName}.`);
      return runPrune({ dryRun: false });
    }

    const removed = asks ? await confirmAndPrune() : await runPrune({ dryRun });
    const text = `${dryRun ? "Would remove" : "Removed"} ${count(removed, "revision")}.`;
    await printResult(flags, { removed, dryRun }, text);
  });
}
