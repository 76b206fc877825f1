import type { Codec, History, Data } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { fieldValues, list, time } from "../flags/parsers.js";
import { withWritable } from "../history/open.js";
import { skipStoredLines } from "../history/resume-replay.js";
import { checkVersions, storeVersions } from "../history/store-records.js";
import type { EntryRules } from "../input/entries.js";
import { decodeTags } from "../input/tags.js";
import { inputsOf } from "../input/text.js";
import { Versions } from "../input/versions.js";
import type { JsonObject } from "../objects.js";
import { count } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { printMessage, printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  type?: string;
  typeField?: string;
  id?: string;
  idField?: string[];
  actor?: string;
  origin?: string;
  meta?: JsonObject;
  at?: Date;
  replay?: boolean;
  json?: boolean;
}

export function addStore(program: Command): void {
  program
    .command("store")
    .summary("store records from files or standard input")
    .description(
      "Store a JSON object, a JSON array of objects, or JSON Lines. An unchanged record adds " +
        "no revision. If any of the input is bad, nothing is written.",
    )
    .argument("[file...]", "the files to read (default, or -: standard input)")
    .option("--type <type>", "the type of every record")
    .addOption(
      new Option("--type-field <field>", "take the type from this field").conflicts("type"),
    )
    .option("--id <id>", "the id of every record (default: its id or _id)")
    .addOption(
      new Option("--id-field <field>", "take the id from this field; repeat for a composite id")
        .argParser(list)
        .conflicts("id"),
    )
    .option("--actor <actor>", "who made the change")
    .option("--origin <origin>", "where the change came from")
    .option("--meta <field=value>", "another fact about the change; may be repeated", fieldValues)
    .option("--at <time>", "when the change happened (default: now)", time)
    .option("--replay", "each line is { type, id, at, actor, origin, meta, data }")
    .option("--json", "print the counts as JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail store --type Post --actor user:7 posts.json",
        "revtrail store --type Package --id-field name < package.json",
        "revtrail store --replay edits.jsonl",
      ),
    )
    .action(action(store));
}

async function store(flags: Flags, files: string[]): Promise<void> {
  const inputs = inputsOf(files);
  await withWritable(flags, async ({ history, codecs }) => {
    const versions = new Versions(inputs, rulesOf(flags, codecs));
    try {
      await versions.load(history);
      if (flags.replay)
        await withProgress("Comparing", (onProgress) =>
          skipStoredLines(history, versions, onProgress),
        );
      const counts = await checkAndStore(history, versions);
      const unchanged = counts.unchanged > 0 ? `; ${count(counts.unchanged)} unchanged` : "";
      await printResult(flags, counts, `Stored ${count(counts.stored, "revision")}${unchanged}.`);
    } finally {
      versions.close();
    }
  });
}

async function checkAndStore(history: History, versions: Versions) {
  const check = (onProgress: () => void) => checkVersions(history, versions, onProgress);
  await withProgress("Checking", check, versions.count);

  const counts = { stored: 0, unchanged: versions.skipped };
  const storeAndCount = (onProgress: () => void) =>
    storeVersions(history, versions, (isChanged) => {
      counts[isChanged ? "stored" : "unchanged"]++;
      onProgress();
    });
  try {
    await withProgress("Storing", storeAndCount, versions.count);
  } catch (error) {
    printMessage(`Stopped after ${count(counts.stored, "revision")}.`);
    throw error;
  }
  return counts;
}

function rulesOf(flags: Flags, codecs: readonly Codec[] | undefined): EntryRules {
  const { type, id, actor, origin, at, typeField, idField: idFields, replay } = flags;
  const meta = flags.meta && (decodeTags(flags.meta, codecs) as Data);
  const defaults = { type, id, actor, origin, at, meta };
  return { defaults, typeField, idFields, replay, codecs };
}
