import { blame, encodeValue, shortId, type Json, type Revision } from "@revtrail/entry";
import type { Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { noteDeletion } from "../history/deletion.js";
import { locate } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { dim, yellow } from "../output/colour.js";
import { escapeName, escapeText, toSafeJson } from "../output/escape.js";
import { print } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

const MAX_VALUE_LENGTH = 60;

export function addBlame(program: Command): void {
  program
    .command("blame")
    .summary("show who last changed each field")
    .description(
      "For each field of a revision, by default the newest, show the revision that last changed it.",
    )
    .usage("[options] (<type> <id> [number] | <short-id>)")
    .arguments("<type> [id] [number]")
    .option("--json", "print each field as one line of JSON")
    .addHelpText(
      "after",
      examples("revtrail blame Post hello-world", "revtrail blame Post hello-world 2 --json"),
    )
    .action(action(run));
}

async function run(flags: Flags, args: string[]): Promise<void> {
  await withExisting(flags, async (opened) => {
    const revision = await locate(opened, args);
    const { type, id, number } = revision;
    const changes = new Map(Object.entries(await blame(opened.history, { type, id, number })));
    const rows = Object.entries(revision.data).map(([field, value]) => ({
      field,
      value: encodeValue(value),
      change: changes.get(field),
    }));
    const authors = rows.map(({ change }) => describeAuthor(change));
    const width = authors.reduce((longest, author) => Math.max(longest, author.length), 0);

    await noteDeletion(opened, revision, flags);
    for (const [index, { field, value, change }] of rows.entries()) {
      const id = change ? yellow(shortId(change.cid)) : dim("(pruned)".padEnd(12));
      const text = `${id} ${authors[index]!.padEnd(width)}  ${escapeName(field)}: ${shorten(value)}`;
      await print(
        flags.json
          ? toSafeJson({ field, value, revision: change ? headerOf(change) : null })
          : text,
      );
    }
  });
}

function describeAuthor(change: Revision | undefined): string {
  if (!change) return "";
  const { at, number, actor } = change;
  return `${at.toISOString()} #${number}${actor === null ? "" : ` by ${escapeName(actor)}`}`;
}

function headerOf({ number, event, at, actor, origin, cid }: Revision) {
  return { number, event, at, actor, origin, cid };
}

function shorten(value: Json): string {
  const text = JSON.stringify(value);
  return escapeText(text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text);
}
