import { keyText } from "@revtrail/adapter-kit";
import { Option, type Command } from "commander";
import { explainAt } from "../explain.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { fieldValues, list, time } from "../flags/parsers.js";
import { withWritable, type Opened } from "../history/open.js";
import { checkRecords, storeRecords, type Version } from "../history/store-records.js";
import { toEntry } from "../input/entries.js";
import { inputsOf, type Input } from "../input/lines.js";
import { readValues } from "../input/read.js";
import { decodeTags } from "../input/tags.js";
import type { Data, JsonObject } from "../objects.js";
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
  await withWritable(flags, async (opened) => {
    const { history } = opened;
    const records = await readRecords(opened, inputs, flags);
    const total = records.reduce((sum, versions) => sum + versions.length, 0);
    await withProgress(
      "Checking",
      (onProgress) => checkRecords(history, records, onProgress),
      total,
    );

    const counts = { stored: 0, unchanged: 0 };
    const storeAndCount = (onProgress: () => void) =>
      storeRecords(history, records, (isChanged) => {
        counts[isChanged ? "stored" : "unchanged"]++;
        onProgress();
      });
    try {
      await withProgress("Storing", storeAndCount, total);
    } catch (error) {
      printMessage(`Stopped after ${count(counts.stored, "revision")}.`);
      throw error;
    }
    const unchanged = counts.unchanged > 0 ? `; ${count(counts.unchanged)} unchanged` : "";
    await printResult(flags, counts, `Stored ${count(counts.stored, "revision")}${unchanged}.`);
  });
}

/** Returns the versions of each record, in the order of the input. It does not use the storage. */
async function readRecords(
  { history, codecs }: Opened,
  inputs: Input[],
  flags: Flags,
): Promise<Version[][]> {
  const { type, id, actor, origin, at, typeField, idField: idFields, replay } = flags;
  const meta = flags.meta && (decodeTags(flags.meta, codecs) as Data);
  const defaults = { type, id, actor, origin, at, meta };
  const rules = { defaults, typeField, idFields, replay, codecs };

  const versionsByKey = new Map<string, Version[]>();
  for (const input of inputs) {
    for (const { value, place } of await readValues(input)) {
      try {
        const { record, options } = toEntry(value, rules);
        const key = keyText(history.of(record, { type: options.type, id: options.id }));
        if (!versionsByKey.has(key)) versionsByKey.set(key, []);
        versionsByKey.get(key)!.push({ record, options, place });
      } catch (error) {
        throw explainAt(place, error);
      }
    }
  }
  return [...versionsByKey.values()];
}
