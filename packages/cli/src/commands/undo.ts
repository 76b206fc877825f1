import type { Capture } from "@revtrail/capture";
import { RevtrailError, undo, type Key, type UndoResult } from "@revtrail/entry";
import type { Command } from "commander";
import { isDeepStrictEqual } from "node:util";
import { EXIT, Failure } from "../failure.js";
import { addQueryFlags, QUERY_HELP, queryOf, type QueryFlags } from "../flags/query.js";
import {
  action,
  addChangeFlags,
  addMemoryFlag,
  examples,
  maxBytesOf,
  metaOf,
  type ChangeFlags,
  type MemoryFlag,
} from "../flags/shared.js";
import { refuseMisspeltConditions } from "../flags/spelling.js";
import { requireRevisions } from "../history/locate.js";
import { addDatabaseFlags, withCapture, type CaptureFlags } from "../history/open-capture.js";
import { withChangeable, type Opened } from "../history/open.js";
import { confirm, mustConfirm } from "../output/confirm.js";
import { count } from "../output/count.js";
import { escapeName, escapeText } from "../output/escape.js";
import { withProgress } from "../output/progress.js";
import { printMessage, printResult } from "../output/streams.js";

interface Flags extends QueryFlags, ChangeFlags, CaptureFlags, MemoryFlag {
  by?: string;
}

const VERBS = { create: "bring back", update: "restore", delete: "delete" };
/** Of each list. `--json` has them all. */
const MAX_LINES = 20;

export function addUndo(program: Command): void {
  const command = addQueryFlags(program.command("undo"))
    .summary("take back the changes that a search finds")
    .description(
      "Take back the changes that meet all the conditions. Captured changes are taken back in the " +
        `app's own database. If a later edit is in the way, nothing is written. ${QUERY_HELP}`,
    )
    .option("--by <actor>", "who takes them back");
  addChangeFlags(addMemoryFlag(addDatabaseFlags(command)))
    .addHelpText(
      "after",
      examples(
        "revtrail undo --transaction 7412-lt9k2x1c --by staff:7",
        "revtrail undo --actor user:7 --since 2024-03-01T12:00Z --dry-run",
        "revtrail undo --type Post --id hello-world --limit 1",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const asks = mustConfirm("undo", flags);
  await withChangeable(flags, async (opened) => {
    const result = await undoInHistoryOrTables(opened, flags, asks);
    if (result.conflicts.length > 0) process.exitCode = EXIT.checkFailed;
    else if (result.undone.length === 0) {
      await requireRevisions(opened, flags);
      await refuseMisspeltConditions(opened.history, flags);
    }
    const { dryRun = false } = flags;
    const lines = asks && result.undone.length > 0 ? [] : describe(result); // the question has shown them
    await printResult(
      flags,
      { ...result, dryRun },
      [...lines, summaryOf(result, dryRun)].join("\n"),
    );
  });
}

/** Capture is opened if the flags name a database, or if a record turns out to be captured. */
async function undoInHistoryOrTables(opened: Opened, flags: Flags, asks: boolean) {
  try {
    if (flags.database === undefined) return await undoAll(opened, flags, asks);
  } catch (error) {
    const needsCapture = error instanceof RevtrailError && error.option === "capture";
    if (!needsCapture) throw error;
  }
  return withCapture(opened, flags, { worker: false }, (capture) =>
    undoAll(opened, flags, asks, capture),
  );
}

async function undoAll(
  { history, storageName }: Opened,
  flags: Flags,
  asks: boolean,
  capture?: Capture,
): Promise<UndoResult> {
  const options = { capture, actor: flags.by, meta: metaOf(flags), maxBytes: maxBytesOf(flags) };
  const attempt = (dryRun: boolean | undefined) =>
    withProgress("Examining", (onProgress) =>
      undo(history, queryOf(flags), { ...options, dryRun, onProgress }),
    );
  if (!asks) return attempt(flags.dryRun);

  const shown = await attempt(true);
  if (shown.undone.length === 0) return shown;
  for (const line of describe(shown)) printMessage(line);
  const place = capture ? "the app's database" : storageName;
  await confirm(`About to change ${count(shown.undone.length, "record")} in ${place}.`, {
    removes: false,
  });
  if (isDeepStrictEqual(await attempt(true), shown)) return attempt(false);
  throw new Failure(
    "notConfirmed",
    "Nothing was changed, because what there is to undo has changed meanwhile.",
    "Run it again.",
  );
}

function describe({ undone, conflicts, notRestored = [] }: UndoResult): string[] {
  const nameOf = ({ type, id }: Key) => `${escapeName(type)} ${escapeName(id)}`;
  const namesOf = (fields: string[]) => fields.map(escapeName).join(", ");
  return [
    ...firstFew(undone, (record) => `${VERBS[record.event]} ${nameOf(record)}`),
    ...firstFew(
      notRestored,
      (record) => `not restored in ${nameOf(record)}: ${namesOf(record.fields)}`,
    ),
    ...firstFew(conflicts, (record) => {
      const { reason = "it has been edited since", fields } = record;
      return `conflict in ${nameOf(record)}: ${escapeText(reason)}${fields.length > 0 ? ` (${namesOf(fields)})` : ""}`;
    }),
  ];
}

function firstFew<Item>(items: Item[], format: (item: Item) => string): string[] {
  const lines = items.slice(0, MAX_LINES).map(format);
  return items.length > MAX_LINES
    ? [...lines, `and ${count(items.length - MAX_LINES)} more`]
    : lines;
}

function summaryOf({ undone, conflicts }: UndoResult, dryRun: boolean): string {
  if (conflicts.length > 0) return `Nothing is undone: ${count(conflicts.length, "conflict")}.`;
  if (undone.length === 0) return "There is nothing to undo.";
  return `${dryRun ? "Would change" : "Changed"} ${count(undone.length, "record")}.`;
}
