import { nameOf } from "@revtrail/core/internal";
import type { Key } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { isReference, locate, revisionNumber } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { bold } from "../output/colour.js";
import { changeLines, titleOf } from "../output/revisions.js";
import { safeJson } from "../output/safe.js";
import { print } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

interface Span extends Key {
  from: number;
  to: number;
}

export function addDiff(program: Command): void {
  program
    .command("diff")
    .summary("compare two revisions of a record")
    .description(
      "Compare two revisions of a record. Given one, compare it with the newest. Given none, " +
        "show the newest change. Revision 0 is the empty record.",
    )
    .usage("[options] (<type> <id> [from] [to] | <short-id> [short-id])")
    .arguments("<type> [id] [from] [to]")
    .option("--json", "print a JSON Patch that also has the old values")
    .addHelpText(
      "after",
      examples(
        "revtrail diff Post hello-world",
        "revtrail diff Post hello-world 1 3",
        "revtrail diff k4v2xq7mzr3a t6bn5dw2hc7e --json",
      ),
    )
    .action(action(diff));
}

async function diff(flags: Flags, args: string[]): Promise<void> {
  await withExisting(flags, async (opened) => {
    const span = (await namesRecord(opened, args)) ? byNumbers : byReferences;
    const { type, id, from, to } = await span(opened, args);
    const changes = opened.form.changes(await opened.history.of(type, id).diff(from, to));
    if (flags.json) return print(safeJson(changes));
    if (changes.length === 0) return;

    await print(`${bold("---")} ${titleOf({ type, id, number: from })}`);
    await print(`${bold("+++")} ${titleOf({ type, id, number: to })}`);
    await print(changeLines(changes).join("\n"));
  });
}

/** A type and an id can both look like short ids, as "subscription" does. The record comes first. */
async function namesRecord({ history }: Opened, args: string[]): Promise<boolean> {
  const [type = "", id] = args;
  if (id === undefined) return false;
  if (args.length > 2 || !args.every(isReference)) return true;
  return (await history.of(type, id).newest()) !== undefined;
}

async function byNumbers(opened: Opened, args: string[]): Promise<Span> {
  const [from, to] = args.slice(2).map(revisionNumber);
  const { type, id, number } = await locate(opened, args.slice(0, 2));
  return { type, id, from: from ?? number - 1, to: to ?? number };
}

async function byReferences(opened: Opened, [first = "", second]: string[]): Promise<Span> {
  const from = await locate(opened, [first]);
  const { type, id } = from;
  const to = await locate(opened, second === undefined ? [type, id] : [second]);
  if (to.type === type && to.id === id) return { type, id, from: from.number, to: to.number };
  throw new Failure("usage", `Those belong to two records: ${nameOf(from)} and ${nameOf(to)}.`);
}
