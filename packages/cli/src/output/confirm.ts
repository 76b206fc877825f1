import { createInterface } from "node:readline";
import { Failure } from "../failure.js";
import { escapeText } from "./escape.js";

/** Call this before any work, so that a script fails at once if it cannot be asked. */
export function requireTerminal(command: string): void {
  if (process.stdin.isTTY && process.stderr.isTTY) return;
  throw new Failure(
    "notConfirmed",
    `${command} asks for confirmation before it removes anything, and that needs a terminal.`,
    "Pass --yes to go ahead without asking.",
  );
}

/** Throws unless the answer is yes. */
export async function confirm(warning: string): Promise<void> {
  process.stderr.write(`${escapeText(warning)}\nThis cannot be undone. Go ahead? [y/N] `);
  const lines = createInterface({ input: process.stdin });
  const answer = await new Promise<string | undefined>((resolve) =>
    lines.once("line", resolve).once("close", () => resolve(undefined)),
  );
  lines.close();
  if (answer === undefined) process.stderr.write("\n");
  const isYes = /^y(es)?$/i.test(answer?.trim() ?? "");
  if (!isYes) throw new Failure("notConfirmed", "Nothing was removed.");
}
