import type { Command } from "commander";
import { Failure } from "../failure.js";
import { positiveInteger } from "./parsers.js";

/** The flags that every command takes. */
export interface GlobalFlags {
  url?: string;
  file?: string;
  config?: string;
  namespace?: string;
  compact?: boolean;
}

/** For a command that needs a real storage. A change to a loaded export would be lost. */
export function refuseExportFile({ file }: GlobalFlags): void {
  if (file === undefined) return;
  throw new Failure(
    "usage",
    "--file is only for commands that read a history.",
    "Store the export with `revtrail import --url sqlite:history.db`, and then use that --url.",
  );
}

export interface SelectionFlags {
  type?: string;
  id?: string;
}

export function addSelectionFlags(command: Command): Command {
  return command
    .option("--type <type>", "only records of this type")
    .option("--id <id>", "only records with this id");
}

/** Formats the examples at the end of a help text. */
export function examples(...lines: string[]): string {
  return ["\nExamples:", ...lines].join("\n  ");
}

/**
 * Makes an action for commander. It calls `run` with all flags, global ones too, and the
 * arguments.
 */
export function action<Flags extends GlobalFlags>(
  run: (flags: Flags, args: string[]) => Promise<void>,
): (this: Command) => Promise<void> {
  return function () {
    return run(this.optsWithGlobals<Flags>(), this.args);
  };
}

/** The flags of a command that shows what it will change, and asks first. */
export interface ChangeFlags {
  reason?: string;
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

export function addChangeFlags(command: Command): Command {
  return command
    .option("--reason <text>", "why; it is stored as meta.reason")
    .option("--dry-run", "show what would be done, but change nothing")
    .option("-y, --yes", "do not ask for confirmation")
    .option("--json", "print the result as JSON");
}

export function metaOf({ reason }: ChangeFlags) {
  return reason === undefined ? undefined : { reason };
}

export interface MemoryFlag {
  maxMib?: number;
}

export function addMemoryFlag(command: Command): Command {
  return command.option(
    "--max-mib <count>",
    "how much it may hold in memory (default: 64)",
    positiveInteger,
  );
}

export function maxBytesOf({ maxMib }: MemoryFlag): number | undefined {
  return maxMib && maxMib * 1024 * 1024;
}

export function addOutputFlag(command: Command): Command {
  return command.option(
    "-o, --output <file>",
    "write this file, which appears only once it is complete; .gz compresses",
  );
}
