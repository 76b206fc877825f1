import { Command, Option } from "commander";
import { createRequire } from "node:module";
import { addBlame } from "./commands/blame.js";
import { addCapture } from "./commands/capture.js";
import { addCheckpoint } from "./commands/checkpoint.js";
import { addConformance } from "./commands/conformance.js";
import { addCopy } from "./commands/copy.js";
import { addDelete } from "./commands/delete.js";
import { addDiff } from "./commands/diff.js";
import { addErase } from "./commands/erase.js";
import { addExport } from "./commands/export.js";
import { addFind } from "./commands/find.js";
import { addImport } from "./commands/import.js";
import { addLog } from "./commands/log.js";
import { addPrune } from "./commands/prune.js";
import { addRevert } from "./commands/revert.js";
import { addSchema } from "./commands/schema.js";
import { addScrub } from "./commands/scrub.js";
import { addShow } from "./commands/show.js";
import { addStore } from "./commands/store.js";
import { addTypes } from "./commands/types.js";
import { addUi } from "./commands/ui.js";
import { addUndo } from "./commands/undo.js";
import { addVerify } from "./commands/verify.js";
import { refuseRepeatedFlags } from "./flags/repeats.js";
import { examples } from "./flags/shared.js";
import { printMessage, withoutPasswords } from "./output/streams.js";

// This path is right from this package's dist/program.js, and from dist/cli.js in the published
// package.
const { version } = createRequire(import.meta.url)("../package.json") as {
  version: string;
};

const GROUPS = {
  "Record:": [addStore, addCapture],
  "Read:": [addLog, addShow, addDiff, addFind, addBlame, addTypes, addUi],
  "Take back:": [addUndo, addRevert, addDelete],
  "Maintain:": [
    addVerify,
    addCheckpoint,
    addPrune,
    addScrub,
    addErase,
    addExport,
    addImport,
    addCopy,
  ],
  "Set up:": [addSchema, addConformance],
};

const EXIT_CODES = `
Exit codes:
  0 done          1 a check failed    2 wrong flags or settings    3 not found
  4 bad input     5 storage failed    6 not confirmed`;

export function createProgram(): Command {
  const program = new Command("revtrail")
    .description("Version history for any record, in the database your app already has.")
    .option("--url <url>", "the storage (default: from --config, then REVTRAIL_URL)")
    .addOption(
      new Option(
        "--file <export>",
        "read this export, or - for standard input, in place of a storage",
      ).conflicts("url"),
    )
    .option("--config <module>", "a module whose default export is the app's history options")
    .option("--namespace <name>", "the table, collection or key prefix")
    .option("--compact", "the storage holds deltas")
    .version(version, "--version", "print the version")
    .helpOption("-h, --help", "print help")
    .helpCommand("help [command]", "print help for a command")
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: printUsageError })
    .exitOverride()
    .addHelpText(
      "after",
      examples(
        "export REVTRAIL_URL=postgres://localhost/app",
        "revtrail store --type Post posts.json",
        "revtrail log Post hello-world --patch",
        "revtrail find --help",
      ),
    )
    .addHelpText("after", EXIT_CODES);

  for (const [heading, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of commands) add(program);
  }
  refuseRepeatedFlags(program);
  return program;
}

/** Prints one of commander's own errors as the command prints all others. */
function printUsageError(text: string): void {
  // Masked before it is split, as a password may hold a line break.
  const lines = withoutPasswords(text)
    .replace(/^error/, "revtrail")
    .trimEnd()
    .split("\n");
  for (const line of lines) printMessage(line);
}
