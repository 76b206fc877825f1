import type { Key } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { locate, parseRevisionNumber } from "../history/locate.js";
import { isReference, nameOf } from "../history/names.js";
import { withExisting, type Opened } from "../history/open.js";
import { bold } from "../output/colour.js";
import { formatChanges, formatTitle } from "../output/revisions.js";
import { toSafeJson } from "../output/escape.js";
import { encodeChanges } from "../output/stored-form.js";
import { print } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

/** Two revisions of one record. */
interface Pair extends Key {
  from: number;
  to: number;
}

export function addDiff(program: Command): void {
  program
    .command("diff")
    .summary("compare two revisions of a record")
    .description(
      "Compare two revisions of a record. If you name only one, it is compared with the " +
        "newest. If you name none, the newest change is shown. Revision 0 is the empty record.",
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
    const { type, id, from, to } = (await startsWithRecord(opened, args))
      ? await pairByNumbers(opened, args)
      : await pairByReferences(opened, args);
    const changes = encodeChanges(await opened.history.of(type, id).diff(from, to));
    if (flags.json) return print(toSafeJson(changes));
    if (changes.length === 0) return;

    await print(`${bold("---")} ${formatTitle({ type, id, number: from })}`);
    await print(`${bold("+++")} ${formatTitle({ type, id, number: to })}`);
    await print(formatChanges(changes).join("\n"));
  });
}

/**
 * Whether the arguments start with a type and an id. Both can look like short ids, as
 * "subscription" does. They then name the record, if it exists.
 */
async function startsWithRecord({ history }: Opened, args: string[]): Promise<boolean> {
  const [type = "", id] = args;
  if (id === undefined) return false;
  const couldBeShortIds = args.length === 2 && args.every(isReference);
  if (!couldBeShortIds) return true;
  return (await history.of(type, id).newest()) !== undefined;
}

async function pairByNumbers(opened: Opened, args: string[]): Promise<Pair> {
  const [from, to] = args.slice(2).map(parseRevisionNumber);
  const { type, id, number: newest } = await locate(opened, args.slice(0, 2));
  return { type, id, from: from ?? newest - 1, to: to ?? newest };
}

async function pairByReferences(opened: Opened, [first = "", second]: string[]): Promise<Pair> {
  const from = await locate(opened, [first]);
  const { type, id } = from;
  const to = await locate(opened, second === undefined ? [type, id] : [second]);
  if (to.type === type && to.id === id) return { type, id, from: from.number, to: to.number };
  throw new Failure(
    "usage",
    `Those revisions belong to different records: ${nameOf(from)} and ${nameOf(to)}.`,
  );
}
