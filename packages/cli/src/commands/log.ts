import { Option, type Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { positiveInteger } from "../flags/parsers.js";
import { locate } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { printRevisions, type Layout } from "../output/revisions.js";
import { encodeRevision } from "../output/stored-form.js";

interface Flags extends GlobalFlags, Layout {
  limit?: number;
  patch?: boolean;
}

/** Any revision may be of the largest size, and then takes up to 16 MiB while it is decoded. */
const PAGE_SIZE = 8;

export function addLog(program: Command): void {
  program
    .command("log")
    .summary("list one record's revisions")
    .description(
      "List one record's revisions, newest first. With a short id, the list starts at that revision.",
    )
    .usage("[options] (<type> <id> | <short-id>)")
    .arguments("<type> [id]")
    .option("-n, --limit <count>", "list at most this many revisions", positiveInteger)
    .option("-p, --patch", "show what each revision changed")
    .addOption(
      new Option("--oneline", "print each revision on one line").conflicts(["patch", "json"]),
    )
    .option("--json", "print each revision as one line of JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail log Post hello-world",
        "revtrail log Post hello-world --patch -n 3",
        "revtrail log k4v2xq7mzr3a --oneline",
      ),
    )
    .action(action(log));
}

async function log(flags: Flags, args: string[]): Promise<void> {
  await withExisting(flags, (opened) => printRevisions(revisionsOf(opened, args, flags), flags));
}

async function* revisionsOf(opened: Opened, args: string[], flags: Flags) {
  const { type, id, number } = await locate(opened, args);
  const trail = opened.history.of(type, id);
  let before = number + 1;
  let remaining = flags.limit ?? Infinity;
  while (before > 1 && remaining > 0) {
    const limit = Math.min(remaining, PAGE_SIZE);
    const page = await trail.list({ before, limit, changes: flags.patch });
    const last = page.at(-1)?.number;
    if (last === undefined) return;
    before = last;
    remaining -= page.length;
    // This empties the page, so that it is not in memory together with the next one.
    while (page.length > 0) yield encodeRevision(page.shift()!, flags);
  }
}
