import { nameOf } from "@revtrail/core/internal";
import { exportHistory, importHistory, type History, type StoredRevision } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import {
  action,
  examples,
  withSelection,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { requireRevisions } from "../history/locate.js";
import { withExisting, withWritable } from "../history/open.js";
import { refusalOf } from "../history/refusal.js";
import { count, skippedNote } from "../output/count.js";
import { withProgress } from "../output/progress.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags, SelectionFlags {
  fromNamespace?: string;
  fromCompact?: boolean;
  toNamespace?: string;
  toCompact?: boolean;
  json?: boolean;
}

export function addCopy(program: Command): void {
  withSelection(program.command("copy"))
    .summary("copy revisions from one storage to another")
    .description(
      "Copy revisions with their numbers, times and ids unchanged. What is already there is " +
        "skipped, so a second run brings over only what is new. --namespace, --compact and " +
        "--config apply to both sides.",
    )
    .arguments("<from-url> <to-url>")
    .option("--from-namespace <name>", "the source's namespace")
    .option("--from-compact", "the source keeps deltas")
    .option("--to-namespace <name>", "the target's namespace")
    .option("--to-compact", "the target keeps deltas")
    .option("--json", "print the counts as JSON")
    .addHelpText(
      "after",
      examples(
        "revtrail copy redis://localhost postgres://localhost/app",
        'revtrail copy "$URL" "$URL" --to-namespace small --to-compact',
      ),
    )
    .action(action(copy));
}

async function copy(flags: Flags, [fromUrl, toUrl]: string[]): Promise<void> {
  if (flags.url !== undefined)
    throw new Failure("usage", "copy takes its two URLs as arguments, and no --url.");
  const side = (url?: string, namespace = flags.namespace, compact = flags.compact) => ({
    config: flags.config,
    url,
    namespace,
    compact,
  });
  const from = side(fromUrl, flags.fromNamespace, flags.fromCompact);
  const to = side(toUrl, flags.toNamespace, flags.toCompact);

  const { imported: copied, ...rest } = await withExisting(from, async (source) => {
    await requireRevisions(source, flags);
    return withWritable(to, (target) =>
      withProgress("Copying", (step) => transfer(source.history, target.history, flags, step)),
    );
  });
  await printResult(
    flags,
    { copied, ...rest },
    `Copied ${count(copied, "revision")}${skippedNote(rest)}.`,
  );
}

async function transfer(from: History, to: History, { type, id }: Flags, step: () => void) {
  let last = "";
  async function* lines() {
    for await (last of exportHistory(from, { type, id })) {
      yield last;
      step();
    }
  }
  return importHistory(to, lines()).catch((error: unknown) => {
    const refusal = refusalOf(error);
    if (!refusal) throw error;
    const { revision, reason } = refusal;
    if (revision) throw new Failure("input", `Cannot copy ${revision}: ${reason}`);
    // Reading stops at a damaged revision, so it is the last one that was read.
    const damaged = JSON.parse(last) as StoredRevision;
    throw new Failure("check", `Cannot copy ${nameOf(damaged, damaged.number)}: ${reason}`);
  });
}
