import type { Command } from "commander";

/** Every command takes these. */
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

export function withSelection(command: Command): Command {
  return command
    .option("--type <type>", "only records of this type")
    .option("--id <id>", "only records with this id");
}

export function examples(...lines: string[]): string {
  return ["\nExamples:", ...lines].join("\n  ");
}

/** Hands `run` the command's flags, the global ones among them, and then its arguments. */
export function action<Flags extends GlobalFlags>(
  run: (flags: Flags, args: string[]) => Promise<void>,
): (this: Command) => Promise<void> {
  return function () {
    return run(this.optsWithGlobals<Flags>(), this.args);
  };
}
