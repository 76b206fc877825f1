import { findEach, type Query } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { action, examples, addSelectionFlags, type GlobalFlags } from "../flags/shared.js";
import { list, fieldValues, positiveInteger, time } from "../flags/parsers.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { decodeTags } from "../input/tags.js";
import type { JsonObject } from "../objects.js";
import { printRevisions } from "../output/revisions.js";
import { encodeRevision } from "../output/stored-form.js";
import { printMessage } from "../output/streams.js";

const EVENTS = ["create", "update", "delete", "revert"] satisfies Query["event"][];
/** The flags that take `field=value`. */
const VALUE_FLAGS = ["meta", "where", "changedFrom", "changedTo"] as const;

/** The flags have the names of the query's options. */
interface Flags extends GlobalFlags, Query {
  meta?: JsonObject;
  where?: JsonObject;
  changedFrom?: JsonObject;
  changedTo?: JsonObject;
  patch?: boolean;
  json?: boolean;
}

export function addFind(program: Command): void {
  addSelectionFlags(program.command("find"))
    .summary("search across records")
    .description(
      "List the revisions that meet all the conditions, newest first. A field is a top-level " +
        "name or a JSON Pointer. A value is JSON if it looks like JSON, and otherwise text. " +
        "Flags that take a field may be repeated.",
    )
    .addOption(new Option("--event <event>", "only this event").choices(EVENTS))
    .option("--actor <actor>", "made by this actor")
    .option("--origin <origin>", "made from this origin")
    .option("--meta <field=value>", "the meta has this value", fieldValues)
    .option("--since <time>", "made at or after this time", time)
    .option("--until <time>", "made before this time", time)
    .option("--where <field=value>", "the data had this value", fieldValues)
    .option("--changed <field>", "this field changed", list)
    .option("--changed-from <field=value>", "this field changed from this value", fieldValues)
    .option("--changed-to <field=value>", "this field changed to this value", fieldValues)
    .option("--current", "only each record's current revision")
    .addOption(
      new Option("--as-of <time>", "only the revisions that were current at this time")
        .argParser(time)
        .conflicts("current"),
    )
    .option("-n, --limit <count>", "list at most this many revisions", positiveInteger)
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
    printMessage("No revision matches.");
  });
}

async function* matches({ history }: Opened, flags: Flags) {
  const { url, config, namespace, compact, json, patch, ...conditions } = flags;
  const query: Query = { ...conditions, changes: patch };
  for (const name of VALUE_FLAGS) {
    const values = Object.entries(flags[name] ?? {});
    query[name] = Object.fromEntries(values.map(([field, value]) => [field, decodeTags(value)]));
  }
  for await (const revision of findEach(history, query)) yield encodeRevision(revision, flags);
}
