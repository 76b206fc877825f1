import { exportHistory, importHistory, RevtrailError } from "@revtrail/entry";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import {
  action,
  examples,
  refuseExportFile,
  addSelectionFlags,
  type GlobalFlags,
  type SelectionFlags,
} from "../flags/shared.js";
import { requireRevisions } from "../history/locate.js";
import { nameOf } from "../history/names.js";
import { withExisting, withWritable } from "../history/open.js";
import { count, describeSkipped } from "../output/count.js";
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
  addSelectionFlags(program.command("copy"))
    .summary("copy revisions from one storage to another")
    .description(
      "Copy revisions with their numbers, times and ids unchanged. Those that the target has are " +
        "skipped, so a second run copies only what is new. --namespace, --compact and " +
        "--config apply to both sides.",
    )
    .arguments("<from-url> <to-url>")
    .option("--from-namespace <name>", "the source's namespace")
    .option("--from-compact", "the source holds deltas")
    .option("--to-namespace <name>", "the target's namespace")
    .option("--to-compact", "the target holds deltas")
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
  const { url, config, namespace, compact, type, id } = flags;
  refuseExportFile(flags);
  if (url !== undefined)
    throw new Failure("usage", "copy takes its two URLs as arguments. Leave out --url.");
  const from = {
    config,
    url: fromUrl,
    namespace: flags.fromNamespace ?? namespace,
    compact: flags.fromCompact ?? compact,
  };
  const to = {
    config,
    url: toUrl,
    namespace: flags.toNamespace ?? namespace,
    compact: flags.toCompact ?? compact,
  };

  const { imported: copied, ...skipCounts } = await withExisting(from, async (source) => {
    await requireRevisions(source, flags);
    const lines = exportHistory(source.history, { type, id });
    return withWritable(to, (target) =>
      withProgress("Copying", (onProgress) => importHistory(target.history, lines, { onProgress })),
    ).catch((error: unknown) => {
      throw explainRefusal(error);
    });
  });
  const text = `Copied ${count(copied, "revision")}${describeSkipped(skipCounts)}.`;
  await printResult(flags, { copied, ...skipCounts }, text);
}

/** An import's error names a line, but the user of copy sees no lines. This names the revision. */
function explainRefusal(error: unknown): unknown {
  if (!(error instanceof RevtrailError) || error.line === undefined) return error;
  const { code, record, number, reason } = error;
  const revision = record ? nameOf(record, number) : "a revision";
  const isSourceDamaged = code === "CORRUPT";
  return new Failure(
    isSourceDamaged ? "checkFailed" : "badInput",
    `Cannot copy ${revision}: ${reason}.`,
  );
}
