import type { Command } from "commander";
import { EXIT } from "../failure.js";
import { REPEATABLE_PARSERS } from "./parsers.js";

/**
 * Makes this command, and all below it, refuse a flag that is given with two different values.
 * commander would keep only the last, so `verify --type A --type B` would not check A.
 */
export function refuseRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    const takesValue = option.required || option.optional;
    if (!takesValue || REPEATABLE_PARSERS.has(option.parseArg)) continue;
    const values = new Set<unknown>();
    command.on(`option:${option.name()}`, (value) => {
      if (values.add(value).size === 1) return;
      command.error(
        `error: ${option.long} is given twice, but it takes only one value.\n` +
          "Leave one out, or run the command once for each.",
        { exitCode: EXIT.usage },
      );
    });
  }
  command.commands.forEach(refuseRepeatedFlags);
}
