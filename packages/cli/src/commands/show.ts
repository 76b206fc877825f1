import type { Revision } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { Failure } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { time } from "../flags/parsers.js";
import { noteDeletion } from "../history/deletion.js";
import { locate } from "../history/locate.js";
import { nameOf } from "../history/names.js";
import { withExisting, type Opened } from "../history/open.js";
import { pretty } from "../output/pretty.js";
import { formatRevision } from "../output/revisions.js";
import { toSafeJson } from "../output/escape.js";
import { encodeRevision } from "../output/stored-form.js";
import { print } from "../output/streams.js";

interface Flags extends GlobalFlags {
  asOf?: Date;
  patch?: boolean;
  data?: boolean;
  json?: boolean;
}

export function addShow(program: Command): void {
  program
    .command("show")
    .summary("show one revision and its data")
    .description("Show one revision and its data: the newest, unless you name another.")
    .usage("[options] (<type> <id> [number] | <short-id>)")
    .arguments("<type> [id] [number]")
    .option("--as-of <time>", "the revision that was current at this time", time)
    .option("-p, --patch", "show what it changed, in place of the data")
    .addOption(new Option("--data", "print only the data, as JSON").conflicts(["patch", "json"]))
    .option("--json", "print the whole revision as JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail show Post hello-world 3",
        "revtrail show Post hello-world --as-of 2024-03-01 --data",
        "revtrail show k4v2xq7mzr3a --patch",
      ),
    )
    .action(action(show));
}

async function show(flags: Flags, args: string[]): Promise<void> {
  if (flags.asOf && args.length !== 2)
    throw new Failure("usage", "--as-of needs a type and an id, and takes no revision number.");

  await withExisting(flags, async (opened) => {
    let found = await locate(opened, args);
    if (flags.asOf) found = await currentAt(opened, found, flags.asOf);
    if (flags.patch) found = await withChanges(opened, found);
    const revision = encodeRevision(found, flags);

    await noteDeletion(opened, found, flags);
    if (flags.json) await print(toSafeJson(revision));
    else if (flags.data) await print(pretty(revision.data).join("\n"));
    else await print(formatRevision(revision, flags.patch ? undefined : pretty(revision.data)));
  });
}

async function currentAt({ history }: Opened, record: Revision, time: Date): Promise<Revision> {
  const revision = await history.of(record.type, record.id).at(time);
  if (revision) return revision;
  throw new Failure(
    "notFound",
    `No revision of ${nameOf(record)} was current at ${time.toISOString()}.`,
    "The record did not exist yet, or was deleted by then, or that part of its history is pruned.",
  );
}

async function withChanges({ history }: Opened, revision: Revision): Promise<Revision> {
  const { type, id, number } = revision;
  const onlyThisOne = { after: number - 1, before: number + 1 };
  const [listed] = await history.of(type, id).list({ ...onlyThisOne, changes: true });
  return listed ?? revision;
}
