import { isCid } from "@revtrail/values";
import { verify, type Verdict } from "@revtrail/entry";
import type { Command } from "commander";
import { EXIT, Failure } from "../failure.js";
import {
  action,
  examples,
  withSelection,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { nothingIn } from "../history/locate.js";
import { withExisting } from "../history/open.js";
import { withWalkProgress } from "../history/watch.js";
import { green, red } from "../output/colour.js";
import { count } from "../output/count.js";
import { titleOf } from "../output/revisions.js";
import { safe } from "../output/safe.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, SelectionFlags {
  head?: string;
  json?: boolean;
}

export function addVerify(program: Command): void {
  withSelection(program.command("verify"))
    .summary("check that nobody edited the past")
    .description(
      "Work out every hash again and follow every link. Exits with 1 if there is damage, and " +
        "with 3 if there is nothing to check.",
    )
    .option("--head <cid>", "a cid kept elsewhere, which the record must still lead to")
    .option("--json", "print the verdict as JSON")
    .addHelpText(
      "after",
      examples("revtrail verify", 'revtrail verify --type Post --id hello-world --head "$CID"'),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const { type, id, head } = flags;
  if (head !== undefined && !(isCid(head) && type && id))
    throw new Failure("usage", "--head takes a whole cid, and goes with --type and --id.");

  await withExisting(flags, async (opened) => {
    const verdict = await withWalkProgress("Verifying", opened.history, (history) =>
      verify(history, { type, id, head }),
    );
    if (verdict.checked === 0) throw nothingIn(opened, flags);
    if (!verdict.ok) process.exitCode = EXIT.check;
    await printResult(flags, verdict, describe(verdict));
  });
}

function describe({ ok, checked, problems }: Verdict): string {
  const total = `Checked ${count(checked, "revision")}`;
  if (ok) return `${total}: ${green("no problems")}.`;
  return [
    ...problems.map((problem) => `${titleOf(problem)}: ${safe(problem.reason)}`),
    `${total}: ${red(count(problems.length, "problem"))}.`,
  ].join("\n");
}
