import { verify, type Verdict } from "@revtrail/entry";
import type { Command } from "commander";
import { EXIT, Failure } from "../failure.js";
import {
  action,
  examples,
  addSelectionFlags,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { noRevisions } from "../history/locate.js";
import { isCid } from "../history/names.js";
import { withExisting } from "../history/open.js";
import { green, red } from "../output/colour.js";
import { count } from "../output/count.js";
import { escapeText } from "../output/escape.js";
import { withProgress } from "../output/progress.js";
import { formatTitle } from "../output/revisions.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, SelectionFlags {
  head?: string;
  json?: boolean;
}

export function addVerify(program: Command): void {
  addSelectionFlags(program.command("verify"))
    .summary("check the hashes and links of revisions")
    .description(
      "Compute every hash again and follow every link, to find revisions that were edited or " +
        "removed. Someone who can write to the database can still rewrite a record's whole history, " +
        "or cut off its end. To notice that, keep a cid elsewhere and pass it as --head. Exits " +
        "with 1 if there is damage, and with 3 if there is nothing to check.",
    )
    .option("--head <cid>", "a cid that you kept elsewhere; the record must still have it")
    .option("--json", "print the result as JSON")
    .addHelpText(
      "after",
      examples("revtrail verify", 'revtrail verify --type Post --id hello-world --head "$CID"'),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const { type, id, head } = flags;
  const isHeadUsable = head === undefined || (isCid(head) && type && id);
  if (!isHeadUsable)
    throw new Failure("usage", "--head takes a whole cid, and needs --type and --id.");

  await withExisting(flags, async (opened) => {
    const verdict = await withProgress("Verifying", (onProgress) =>
      verify(opened.history, { type, id, head, onProgress }),
    );
    if (verdict.checked === 0) throw noRevisions(opened, flags);
    if (!verdict.ok) process.exitCode = EXIT.checkFailed;
    await printResult(flags, verdict, formatVerdict(verdict));
  });
}

function formatVerdict({ ok, checked, problems }: Verdict): string {
  const total = `Checked ${count(checked, "revision")}`;
  if (ok) return `${total}: ${green("no problems")}.`;
  return [
    ...problems.map((problem) => `${formatTitle(problem)}: ${escapeText(problem.reason)}`),
    `${total}: ${red(count(problems.length, "problem"))}.`,
  ].join("\n");
}
