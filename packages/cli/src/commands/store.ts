import type { Data } from "@revtrail/core/internal";
import type { JsonObject } from "@revtrail/values";
import type { History } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { explain } from "../explain.js";
import { badInput, Failure, type Place } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { list, pairs, time } from "../flags/values.js";
import { withWritable, type Opened } from "../history/open.js";
import { recordName, rehearsalOf } from "../history/rehearsal.js";
import { entryOf, type Entry, type Recipe } from "../input/entries.js";
import { inputsOf, type Input } from "../input/lines.js";
import { readValues } from "../input/read.js";
import { count } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { note, printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, Omit<Recipe, "options"> {
  type?: string;
  id?: string;
  actor?: string;
  origin?: string;
  meta?: JsonObject;
  at?: Date;
  json?: boolean;
}

/** The entries of one record, in the order of the input. */
type Versions = (Entry & { place: Place })[];

/** How many records are written at a time, so that their writes share queries. */
const AT_ONCE = 128;

export function addStore(program: Command): void {
  program
    .command("store")
    .summary("record JSON from files or standard input")
    .description(
      "Record a JSON object, a JSON array of objects, or JSON Lines. An unchanged record adds " +
        "no revision. If any of the input is bad, nothing is written.",
    )
    .argument("[file...]", "standard input if there is none, or for -")
    .option("--type <type>", "the type of every record")
    .addOption(
      new Option("--type-field <field>", "take the type from this field").conflicts("type"),
    )
    .option("--id <id>", "the id of every record; else its id or _id")
    .addOption(
      new Option("--id-field <field>", "take the id from this field; repeat for a composite id")
        .argParser(list)
        .conflicts("id"),
    )
    .option("--actor <actor>", "who made the change")
    .option("--origin <origin>", "where it came from")
    .option("--meta <field=value>", "more about it; may be repeated", pairs)
    .option("--at <time>", "when it happened; else now", time)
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
    const records = await gather(opened, inputs, flags);
    const total = records.reduce((sum, versions) => sum + versions.length, 0);
    const rehearsal = rehearsalOf(opened.history);
    await withProgress("Checking", (step) => storeAll(rehearsal, records, step), total);

    const counts = { stored: 0, unchanged: 0 };
    const write = (step: () => void) =>
      storeAll(opened.history, records, (changed) => {
        counts[changed ? "stored" : "unchanged"]++;
        step();
      });
    await withProgress("Storing", write, total).catch((error: unknown) => {
      note(`Stopped after ${count(counts.stored, "revision")}.`);
      throw error;
    });
    const unchanged = counts.unchanged > 0 ? `; ${count(counts.unchanged)} unchanged` : "";
    await printResult(flags, counts, `Stored ${count(counts.stored, "revision")}${unchanged}.`);
  });
}

/** Reads all the input and names each record, without touching the storage. */
async function gather({ history, form }: Opened, inputs: Input[], flags: Flags) {
  const { type, id, actor, origin, at } = flags;
  const meta = flags.meta && (form.decode(flags.meta) as Data);
  const recipe = { ...flags, options: { type, id, actor, origin, at, meta } };

  const records = new Map<string, Versions>();
  for (const input of inputs) {
    for (const { value, place } of await readValues(input)) {
      try {
        const { record, options } = entryOf(value, recipe, form);
        const name = recordName(history.of(record, { type: options.type, id: options.id }));
        if (!records.has(name)) records.set(name, []);
        records.get(name)!.push({ record, options, place });
      } catch (error) {
        throw blame(place, error);
      }
    }
  }
  return [...records.values()];
}

/** After a failure no further write starts, so no record skips a version. */
async function storeAll(history: History, records: Versions[], done: (changed: boolean) => void) {
  const errors: unknown[] = [];
  const waiting = records.values();
  async function work(): Promise<void> {
    for (const versions of waiting) {
      for (const { record, options, place } of versions) {
        if (errors.length > 0) return;
        await history.store(record, options).then(
          ({ changed }) => done(changed),
          (error) => errors.push(blame(place, error)),
        );
      }
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (errors.length > 0) throw errors[0];
}

/** Puts the file and line on an error, if the input caused it. */
function blame(place: Place, error: unknown): unknown {
  const { code = "" } = error as { code?: string };
  const ofInput = ["INVALID_KEY", "INVALID_VALUE", "TOO_LARGE"].includes(code);
  if (!ofInput && !(error instanceof Failure)) return error;
  const { message, hint } = explain(error);
  return badInput(place, message.replace(/^The /, "the "), hint);
}
