import { EVENTS } from "@revtrail/core/internal";
import { type JsonObject } from "@revtrail/values";
import { findEach, type Query } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { action, examples, withSelection, type GlobalFlags } from "../flags/shared.js";
import { list, pairs, positive, time } from "../flags/values.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { printRevisions } from "../output/revisions.js";
import { note } from "../output/streams.js";

const VALUE_FLAGS = ["meta", "where", "changedFrom", "changedTo"] as const;

/** The flags have the names of the query's options. */
type Flags = GlobalFlags &
  Query &
  Partial<Record<(typeof VALUE_FLAGS)[number], JsonObject>> & { patch?: boolean; json?: boolean };

export function addFind(program: Command): void {
  withSelection(program.command("find"))
    .summary("search across records")
    .description(
      "List the revisions that meet all the conditions, newest first. A field is a top-level " +
        "name or a JSON Pointer. A value is JSON if it looks like JSON, and otherwise text. " +
        "Flags that take a field may be repeated.",
    )
    .addOption(new Option("--event <event>", "only this event").choices(EVENTS))
    .option("--actor <actor>", "made by this actor")
    .option("--origin <origin>", "made from this origin")
    .option("--meta <field=value>", "the meta has this value", pairs)
    .option("--since <time>", "made at or after this time", time)
    .option("--until <time>", "made before this time", time)
    .option("--where <field=value>", "the data had this value", pairs)
    .option("--changed <field>", "this field changed", list)
    .option("--changed-from <field=value>", "it changed from this value", pairs)
    .option("--changed-to <field=value>", "it changed to this value", pairs)
    .option("--current", "only each record's revision in force")
    .addOption(
      new Option("--as-of <time>", "only the one in force then")
        .argParser(time)
        .conflicts("current"),
    )
    .option("-n, --limit <count>", "list at most this many", positive)
    .option("-p, --patch", "show what each one changed")
    .option("--json", "one line of JSON for each")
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
    if ((await printRevisions(matches(opened, flags), layout)) > 0) return;
    await requireRevisions(opened, flags);
    note("No revision matches.");
  });
}

async function* matches({ history, form }: Opened, flags: Flags) {
  const { url, config, namespace, compact, json, patch, ...conditions } = flags;
  const query: Query = { ...conditions, changes: patch };
  for (const name of VALUE_FLAGS) {
    const values = Object.entries<JsonObject[string]>(flags[name] ?? {});
    query[name] = Object.fromEntries(values.map(([field, value]) => [field, form.decode(value)]));
  }
  for await (const revision of findEach(history, query)) yield form.revision(revision, flags);
}
