import { findEach, type History, type Query } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { addQueryFlags, QUERY_HELP, queryOf, type QueryFlags } from "../flags/query.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { refuseMisspeltConditions } from "../flags/spelling.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { printCsv } from "../output/csv.js";
import { printRevisions } from "../output/revisions.js";
import { encodeRevision } from "../output/stored-form.js";
import { printMessage } from "../output/streams.js";

interface Flags extends GlobalFlags, QueryFlags {
  reverse?: boolean;
  patch?: boolean;
  json?: boolean;
  csv?: boolean;
}

export function addFind(program: Command): void {
  addQueryFlags(program.command("find"))
    .summary("search across records")
    .description(`List the revisions that meet all the conditions, newest first. ${QUERY_HELP}`)
    .option("--reverse", "list the oldest first")
    .option("-p, --patch", "show what each revision changed")
    .option("--json", "print each revision as one line of JSON")
    .addOption(
      new Option("--csv", "print CSV, with a row for each changed field").conflicts("json"),
    )
    .addHelpText(
      "after",
      examples(
        "revtrail find --actor user:7 --since 2024-03-01",
        "revtrail find --type Post --changed-to status=live --patch",
        "revtrail find --current --where /author/id=7 --json",
        "revtrail find --type Invoice --since 30d --csv > changes.csv",
      ),
    )
    .action(action(find));
}

async function find(flags: Flags): Promise<void> {
  await withExisting(flags, async (opened) => {
    const { history } = opened;
    const query: Query = { ...queryOf(flags), order: flags.reverse ? "oldest" : "newest" };
    const hasMatch = await (flags.csv
      ? printCsv(history, query)
      : printMatches(history, query, flags));
    if (hasMatch) return;
    await requireRevisions(opened, flags);
    await refuseMisspeltConditions(history, flags);
    printMessage("No revision matches.");
  });
}

async function printMatches(history: History, query: Query, flags: Flags): Promise<boolean> {
  async function* matches() {
    for await (const revision of findEach(history, { ...query, changes: flags.patch }))
      yield encodeRevision(revision, flags);
  }
  return (await printRevisions(matches(), { json: flags.json, oneline: !flags.patch })) > 0;
}
