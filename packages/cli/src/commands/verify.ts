import { createHistory, RevtrailError, verify, type History, type Verdict } from "@revtrail/entry";
import type { Command } from "commander";
import { badInput, EXIT, Failure } from "../failure.js";
import {
  action,
  examples,
  addSelectionFlags,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { noRevisions } from "../history/locate.js";
import { isCid } from "../history/names.js";
import { isMissingTable, probe, withExisting, type Opened } from "../history/open.js";
import { readJsonLines } from "../input/read.js";
import { inputsOf } from "../input/text.js";
import { green, red } from "../output/colour.js";
import { count } from "../output/count.js";
import { escapeText } from "../output/escape.js";
import { withProgress } from "../output/progress.js";
import { formatTitle } from "../output/revisions.js";
import { print, printMessage, printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, SelectionFlags {
  head?: string;
  checkpoint?: string;
  json?: boolean;
}

export function addVerify(program: Command): void {
  addSelectionFlags(program.command("verify"))
    .summary("check the hashes and links of revisions")
    .description(
      "Compute every hash again and follow every link, to find revisions that were edited or " +
        "removed. Someone who can write to the database can still rewrite a record's whole history, " +
        "or cut off its end. To notice that, pass a checkpoint or a cid that you kept elsewhere. Exits " +
        "with 1 if there is damage, and with 3 if there is nothing to check.",
    )
    .option("--checkpoint <file>", "an earlier checkpoint, or - for standard input")
    .option("--head <cid>", "a cid that you kept elsewhere; the record must still have it")
    .option("--json", "print the result as JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail verify",
        "revtrail verify --checkpoint 2024-03-01.jsonl",
        'revtrail verify --type Post --id hello-world --head "$CID"',
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const { type, id, head } = flags;
  const isHeadUsable = head === undefined || (isCid(head) && type && id);
  if (!isHeadUsable)
    throw new Failure("usage", "--head takes a whole cid, and needs --type and --id.");
  if (flags.file === "-" && flags.checkpoint === "-")
    throw new Failure("usage", "--file and --checkpoint cannot both read standard input.");

  await withExisting(flags, async (opened) => {
    const verdict =
      flags.checkpoint === undefined
        ? await verifyWithProgress(opened.history, flags)
        : await verifyAgainstCheckpoint(opened, flags, flags.checkpoint);
    const hasLostAll = flags.checkpoint !== undefined && !verdict.ok;
    if (verdict.checked === 0 && !hasLostAll) throw noRevisions(opened, flags);
    if (!verdict.ok) process.exitCode = EXIT.checkFailed;
    if (!flags.json) {
      for (const problem of verdict.problems)
        await print(`${formatTitle(problem)}: ${escapeText(problem.reason)}`);
    }
    await printResult(flags, verdict, formatTotal(verdict));
  });
}

function verifyWithProgress(
  history: History,
  { type, id, head }: Flags,
  checkpoint?: AsyncIterable<string>,
) {
  return withProgress("Verifying", (onProgress) =>
    verify(history, { type, id, head, checkpoint, onProgress }),
  );
}

async function verifyAgainstCheckpoint(
  { history, storageName }: Opened,
  flags: Flags,
  file: string,
) {
  const [input] = inputsOf([file]);
  // If the table has been dropped, the records that have gone with it must still be named.
  const hasTable = await probe(history).then(
    () => true,
    (error) => !isMissingTable(error),
  );
  if (!hasTable) printMessage(`There is no table of revisions in ${storageName}.`);
  try {
    const checked = hasTable ? history : createHistory({ storage: "memory:" });
    return await verifyWithProgress(checked, flags, readJsonLines(input!));
  } catch (error) {
    if (!(error instanceof RevtrailError) || error.line === undefined) throw error;
    throw badInput(
      { source: input!.source, line: error.line },
      `the checkpoint cannot be used: ${error.reason}.`,
    );
  }
}

function formatTotal({ ok, checked, problems }: Verdict): string {
  const total = `Checked ${count(checked, "revision")}`;
  if (ok) return `${total}: ${green("no problems")}.`;
  return `${total}: ${red(count(problems.length, "problem"))}.`;
}
