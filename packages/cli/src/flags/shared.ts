import type { Command } from "commander";

/** The flags that every command takes. */
export interface GlobalFlags {
  url?: string;
  config?: string;
  namespace?: string;
  compact?: boolean;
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
