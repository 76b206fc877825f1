import { createInterface } from "node:readline";
import { setImmediate } from "node:timers/promises";
import { Failure } from "../failure.js";
import { refuseExportFile, type ChangeFlags, type GlobalFlags } from "../flags/shared.js";
import { escapeText } from "./escape.js";

/**
 * Whether the flags leave it to the user to confirm. Call this before any work, so that a script fails
 * at once if it cannot be asked.
 */
export function mustConfirm(command: string, flags: GlobalFlags & ChangeFlags): boolean {
  refuseExportFile(flags); // first, because --yes would not help
  if (flags.yes || flags.dryRun) return false;
  if (process.stdin.isTTY && process.stderr.isTTY) return true;
  throw new Failure(
    "notConfirmed",
    `${command} asks for confirmation before it changes anything, and that needs a terminal.`,
    "Pass --yes to go ahead without asking.",
  );
}

/** Throws unless the answer is yes. */
export async function confirm(warning: string, { removes } = { removes: true }): Promise<void> {
  await setImmediate(); // so that the process's warnings come before the question
  process.stderr.write(
    `${escapeText(warning)}\n${removes ? "This cannot be undone. " : ""}Go ahead? [y/N] `,
  );
  const lines = createInterface({ input: process.stdin });
  const answer = await new Promise<string | undefined>((resolve) =>
    lines.once("line", resolve).once("close", () => resolve(undefined)),
  );
  lines.close();
  if (answer === undefined) process.stderr.write("\n");
  const isYes = /^y(es)?$/i.test(answer?.trim() ?? "");
  if (!isYes) throw new Failure("notConfirmed", `Nothing was ${removes ? "removed" : "changed"}.`);
}
