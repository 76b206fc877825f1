import { findEach } from "@revtrail/entry";
import type { Command } from "commander";
import { addQueryFlags, QUERY_HELP, queryOf, type QueryFlags } from "../flags/query.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { refuseMisspeltConditions } from "../flags/spelling.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { printRevisions } from "../output/revisions.js";
import { encodeRevision } from "../output/stored-form.js";
import { printMessage } from "../output/streams.js";

interface Flags extends GlobalFlags, QueryFlags {
  reverse?: boolean;
  patch?: boolean;
  json?: boolean;
}

export function addFind(program: Command): void {
  addQueryFlags(program.command("find"))
    .summary("search across records")
    .description(`List the revisions that meet all the conditions, newest first. ${QUERY_HELP}`)
    .option("--reverse", "list the oldest first")
    .option("-p, --patch", "show what each revision changed")
    .option("--json", "print each revision as one line of JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail find --actor user:7 --since 2024-03-01",
        "revtrail find --type Post --changed-to status=live --patch",
        "revtrail find --current --where /author/id=7 --json",
      ),
    )
    .action(action(find));
}

async function find(flags: Flags): Promise<void> {
  await withExisting(flags, async (opened) => {
    const layout = { json: flags.json, oneline: !flags.patch };
    const printed = await printRevisions(matches(opened, flags), layout);
    if (printed > 0) return;
    await requireRevisions(opened, flags);
    await refuseMisspeltConditions(opened.history, flags);
    printMessage("No revision matches.");
  });
}

async function* matches({ history }: Opened, flags: Flags) {
  const order = flags.reverse ? "oldest" : "newest";
  const revisions = findEach(history, { ...queryOf(flags), order, changes: flags.patch });
  for await (const revision of revisions) yield encodeRevision(revision, flags);
}
