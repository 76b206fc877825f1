import { nameOf, contextOf } from "@revtrail/core/internal";
import type { Key } from "@revtrail/entry";
import type { Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { nothingIn } from "../history/locate.js";
import { withExisting, type Opened } from "../history/open.js";
import { confirm, requireTerminal } from "../output/confirm.js";
import { count } from "../output/count.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  yes?: boolean;
  json?: boolean;
}

export function addErase(program: Command): void {
  program
    .command("erase")
    .summary("remove one record's whole history")
    .description("Remove one record's whole history, for good.")
    .arguments("<type> <id>")
    .option("-y, --yes", "do not ask first")
    .option("--json", "print the count as JSON")
    .addHelpText("after", examples("revtrail erase User 7", "revtrail erase User 7 --yes --json"))
    .action(action(erase));
}

async function erase(flags: Flags, [type = "", id = ""]: string[]): Promise<void> {
  if (!flags.yes) requireTerminal("erase");
  await withExisting(flags, async (opened) => {
    const trail = opened.history.of(type, id);
    if (!flags.yes) {
      const length = count(await lengthOf(opened, { type, id }), "revision");
      await confirm(`About to erase ${nameOf(trail)}, with ${length}, from ${opened.where}.`);
    }
    const removed = await trail.erase();
    if (removed === 0) throw nothingIn(opened, trail);
    await printResult(flags, { removed }, `Erased ${count(removed, "revision")}.`);
  });
}

/** Reads without checking, as a damaged history may have to be erased too. */
async function lengthOf(opened: Opened, key: Key): Promise<number> {
  const connection = contextOf(opened.history)
    .bindStorage()
    .withCheck(() => {});
  connection.requireMethod("erase", "remove");
  const oldest = await connection.oldest(key);
  const newest = await connection.newest(key);
  if (!oldest || !newest) throw nothingIn(opened, key);
  return newest.number - oldest.number + 1;
}
