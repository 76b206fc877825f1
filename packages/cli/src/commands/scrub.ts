import { scrub, type ScrubResult } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import { list } from "../flags/parsers.js";
import {
  action,
  addChangeFlags,
  addMemoryFlag,
  examples,
  maxBytesOf,
  metaOf,
  type ChangeFlags,
  type GlobalFlags,
  type MemoryFlag,
} from "../flags/shared.js";
import { requireRevisions } from "../history/locate.js";
import { withChangeable } from "../history/open.js";
import { confirm, mustConfirm } from "../output/confirm.js";
import { count } from "../output/count.js";
import { escapeName } from "../output/escape.js";
import { withProgress } from "../output/progress.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, ChangeFlags, MemoryFlag {
  field?: string[];
  metaField?: string[];
  actor?: string;
}

export function addScrub(program: Command): void {
  const command = program
    .command("scrub")
    .summary("take fields out of the past")
    .description(
      "Take fields out of every revision of one record, or of all records of a type, permanently. " +
        "The revisions get new ids, and one more says who scrubbed which fields.",
    )
    .arguments("<type> [id]")
    .option("--field <field>", "a field to take out, named as for omit; repeatable", list)
    .option("--meta-field <field>", "a field to take out of the meta; repeatable", list)
    .option("--actor <actor>", "who scrubs");
  addChangeFlags(addMemoryFlag(command))
    .addHelpText(
      "after",
      examples(
        "revtrail scrub User --field api_token --dry-run",
        "revtrail scrub Customer 7 --field name --field email --actor staff:1",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags, [type = "", id]: string[]): Promise<void> {
  const { field: fields = [], metaField: metaFields = [], actor, dryRun = false } = flags;
  const names = [...fields, ...metaFields].map(escapeName).join(", ");
  if (names === "")
    throw new Failure("usage", "Name what to take out, with --field or --meta-field.");
  const asks = mustConfirm("scrub", flags);
  const describe = ({ records, revisions }: ScrubResult) =>
    `${names} from ${count(revisions, "revision")} of ${count(records, "record")}`;

  await withChangeable(flags, async (opened) => {
    await requireRevisions(opened, { type, id });
    const selection = id === undefined ? { type } : { type, id };
    const options = {
      ...selection,
      fields,
      metaFields,
      actor,
      meta: metaOf(flags),
      maxBytes: maxBytesOf(flags),
    };
    const attempt = (dryRun: boolean) =>
      withProgress(dryRun ? "Counting" : "Scrubbing", (onProgress) =>
        scrub(opened.history, { ...options, dryRun, onProgress }),
      );

    let result = await attempt(asks || dryRun);
    if (asks && result.records > 0) {
      await confirm(`About to scrub ${describe(result)} in ${opened.storageName}.`);
      result = await attempt(false);
    }
    const text =
      result.records > 0
        ? `${dryRun ? "Would scrub" : "Scrubbed"} ${describe(result)}.`
        : `No revision has ${names}.`;
    await printResult(flags, { ...result, dryRun }, text);
  });
}
