import { captureSchema, type Capture } from "@revtrail/capture";
import { createHistory } from "@revtrail/entry";
import { Argument, type Command } from "commander";
import { EXIT, Failure } from "../failure.js";
import { tableTypes } from "../flags/parsers.js";
import { action, examples } from "../flags/shared.js";
import { withWritable } from "../history/open.js";
import { addDatabaseFlags, withCapture, type CaptureFlags } from "../history/open-capture.js";
import { loadSettings } from "../history/settings.js";
import { count } from "../output/count.js";
import { escapeText } from "../output/escape.js";
import { withProgress } from "../output/progress.js";
import { print, printMessage, printResult } from "../output/streams.js";
import { untilStopped } from "../signals.js";

interface Flags extends CaptureFlags {
  down?: boolean;
  json?: boolean;
}

const NO_WORKER = { worker: false };

/** What each task does, and what it takes besides the flags that they share. */
const TASKS: Record<string, { takes: string[]; run(flags: Flags, name: string): Promise<void> }> = {
  run: { takes: ["--table"], run: runWorker },
  flush: { takes: ["--table", "--json"], run: flush },
  status: { takes: ["--json"], run: status },
  baseline: { takes: ["name", "--json"], run: baseline },
  remove: { takes: ["name"], run: remove },
  migration: { takes: ["--table", "--down"], run: printMigration },
};

export function addCapture(program: Command): void {
  const task = new Argument("[task]", "what to do").choices(Object.keys(TASKS)).default("run");
  addDatabaseFlags(program.command("capture"))
    .summary("record every change to tables or collections")
    .description(
      "Record every change to Postgres tables or MongoDB collections.\n\n" +
        "run: be a worker until stopped\n" +
        "flush: record what is waiting, and end\n" +
        "status: count the waiting and the failed changes\n" +
        "baseline <name>: compare every row with its history\n" +
        "remove <name>: take capture off a table\n" +
        "migration: print the SQL that sets capture up on Postgres",
    )
    .addArgument(task)
    .argument("[name]", "a table or collection")
    .option(
      "--table <name=Type>",
      "set capture up on a table or collection; repeatable",
      tableTypes,
    )
    .option("--no-baseline-on-alter", "with --table: take no baseline when columns change")
    .option("--down", "print the SQL that takes capture out again")
    .option("--json", "print the status as JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail capture --table posts=Post --table users=User",
        "revtrail capture status --json",
        "revtrail capture migration --table posts=Post > migration.sql",
        "revtrail capture remove posts",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags, [taskName = "run", name]: string[]): Promise<void> {
  const task = TASKS[taskName]!;
  const given = { name, "--table": flags.table, "--down": flags.down, "--json": flags.json };
  for (const [what, value] of Object.entries(given)) {
    if (value === undefined || task.takes.includes(what)) continue;
    throw new Failure("usage", `capture ${taskName} takes no ${what}.`);
  }
  if (task.takes.includes("name") && name === undefined) {
    throw new Failure("usage", `Name the table, as in: revtrail capture ${taskName} posts`);
  }
  await task.run(flags, name!);
}

function withOwnCapture(
  flags: Flags,
  options: { worker: boolean },
  work: (capture: Capture, storageName: string) => Promise<void>,
): Promise<void> {
  return withWritable(flags, (opened) =>
    withCapture(opened, flags, options, (capture) => work(capture, opened.storageName)),
  );
}

function runWorker(flags: Flags): Promise<void> {
  return withOwnCapture(flags, { worker: true }, async (_, storageName) => {
    const stopped = untilStopped();
    printMessage(`Recording changes in ${storageName}. Stop with Ctrl+C.`);
    await stopped;
  });
}

function flush(flags: Flags): Promise<void> {
  return withOwnCapture(flags, NO_WORKER, (capture) => flushAndPrint(flags, capture));
}

function status(flags: Flags): Promise<void> {
  return withOwnCapture(flags, NO_WORKER, (capture) => printStatus(flags, capture));
}

function baseline(flags: Flags, name: string): Promise<void> {
  return withOwnCapture(flags, NO_WORKER, async (capture) => {
    await capture.baseline(name);
    await flushAndPrint(flags, capture);
  });
}

function remove(flags: Flags, name: string): Promise<void> {
  return withOwnCapture(flags, NO_WORKER, async (capture) => {
    await capture.remove(name);
    await print(`Capture is off ${escapeText(name)}. Its history stays.`);
    const { waiting } = await capture.status();
    if (waiting > 0) printMessage(`Still to be recorded by a worker: ${count(waiting, "change")}.`);
  });
}

async function printMigration(flags: Flags): Promise<void> {
  if (!flags.table) throw new Failure("usage", "Name each table, as in --table posts=Post.");
  const { types, secret } = await loadSettings(flags);
  const history = createHistory({ storage: "memory:", types, secret }); // only its rules are read
  const { up, down } = captureSchema({
    tables: flags.table,
    namespace: flags.captureNamespace,
    baselineOnAlter: flags.baselineOnAlter,
    history,
  });
  await print((flags.down ? down : up).trimEnd());
}

async function flushAndPrint(flags: Flags, capture: Capture): Promise<void> {
  await withProgress("Recording", (countOne) => {
    let shown = 0;
    return capture.flush({
      onProgress({ done }) {
        for (; shown < done; shown++) countOne();
      },
    });
  });
  await printStatus(flags, capture);
}

async function printStatus(flags: Flags, capture: Capture): Promise<void> {
  const { waiting, failed, oldest } = await capture.status();
  const since = oldest ? `, the oldest since ${oldest.toISOString()}` : "";
  const text = `Waiting: ${count(waiting, "change")}${since}\nFailed:  ${count(failed, "change")}`;
  await printResult(flags, { waiting, failed, oldest: oldest?.toISOString() ?? null }, text);
  if (failed > 0) process.exitCode = EXIT.checkFailed;
}
