import { Option, type Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { positive } from "../flags/values.js";
import { locate } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { printRevisions, type Layout } from "../output/revisions.js";

interface Flags extends GlobalFlags, Layout {
  limit?: number;
  patch?: boolean;
}

const PAGE = 64;

export function addLog(program: Command): void {
  program
    .command("log")
    .summary("list one record's revisions")
    .description("List one record's revisions, newest first. A short id starts at that revision.")
    .usage("[options] (<type> <id> | <short-id>)")
    .arguments("<type> [id]")
    .option("-n, --limit <count>", "list at most this many", positive)
    .option("-p, --patch", "show what each one changed")
    .addOption(new Option("--oneline", "one line for each").conflicts(["patch", "json"]))
    .option("--json", "one line of JSON for each")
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
  for (let before = number + 1, left = flags.limit ?? Infinity; before > 1 && left > 0;) {
    const page = await trail.list({ before, limit: Math.min(left, PAGE), changes: flags.patch });
    for (const revision of page) yield opened.form.revision(revision, flags);
    before = page.at(-1)?.number ?? 0;
    left -= page.length;
  }
}
