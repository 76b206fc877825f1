import type { Revision, Trail } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { positiveInteger, time } from "../flags/parsers.js";
import { locate } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { printRevisions, type Layout } from "../output/revisions.js";
import { encodeRevision } from "../output/stored-form.js";
import { printMessage } from "../output/streams.js";

interface Flags extends GlobalFlags, Layout {
  limit?: number;
  since?: Date;
  until?: Date;
  reverse?: boolean;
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
    .option("--since <time>", "made at or after this time", time)
    .option("--until <time>", "made before this time", time)
    .option("--reverse", "list the oldest first")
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
        "revtrail log Post hello-world --since 7d --reverse",
        "revtrail log k4v2xq7mzr3a --oneline",
      ),
    )
    .action(action(log));
}

async function log(flags: Flags, args: string[]): Promise<void> {
  await withExisting(flags, async (opened) => {
    const printed = await printRevisions(revisionsOf(opened, args, flags), flags);
    if (printed === 0) printMessage("No revision matches.");
  });
}

async function* revisionsOf(opened: Opened, args: string[], flags: Flags) {
  const { type, id, number } = await locate(opened, args);
  const trail = opened.history.of(type, id);
  const { since, until } = flags;
  // These bounds only save reading. Where a record was deleted there is none, so times are checked too.
  const after = (await currentJustBefore(trail, since))?.number ?? 0;
  const last = Math.min(number, (await currentJustBefore(trail, until))?.number ?? number);

  let remaining = flags.limit ?? Infinity;
  for await (const revision of revisionsBetween(trail, { after, before: last + 1 }, flags)) {
    const isTooOld = since !== undefined && revision.at < since;
    const isTooNew = until !== undefined && revision.at >= until;
    if (flags.reverse ? isTooNew : isTooOld) return;
    if (isTooOld || isTooNew) continue;
    yield encodeRevision(revision, flags);
    if (--remaining === 0) return;
  }
}

async function currentJustBefore(trail: Trail, moment?: Date): Promise<Revision | undefined> {
  return moment && trail.at(new Date(moment.getTime() - 1));
}

async function* revisionsBetween(
  trail: Trail,
  { after, before }: { after: number; before: number },
  flags: Flags,
) {
  const order = flags.reverse ? "oldest" : "newest";
  const limit = Math.min(flags.limit ?? PAGE_SIZE, PAGE_SIZE);
  while (before - after > 1) {
    const page = await trail.list({ after, before, order, limit, changes: flags.patch });
    const last = page.at(-1)?.number;
    if (last === undefined) return;
    if (flags.reverse) after = last;
    else before = last;
    // This empties the page, so that it is not in memory together with the next one.
    while (page.length > 0) yield page.shift()!;
  }
}
