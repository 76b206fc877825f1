import { createInterface } from "node:readline";
import { Failure } from "../failure.js";
import { safe } from "./safe.js";

/** Called before any work, so that a script fails at once. */
export function requireTerminal(command: string): void {
  if (process.stdin.isTTY && process.stderr.isTTY) return;
  throw new Failure(
    "declined",
    `${command} asks before it removes anything, and there is no terminal to ask on.`,
    "Pass --yes to go ahead without asking.",
  );
}

/** Throws unless the answer is yes. */
export async function confirm(warning: string): Promise<void> {
  process.stderr.write(`${safe(warning)}\nThis cannot be undone. Go ahead? [y/N] `);
  const lines = createInterface({ input: process.stdin });
  const answer = await new Promise<string | undefined>((resolve) =>
    lines.once("line", resolve).once("close", () => resolve(undefined)),
  );
  lines.close();
  if (answer === undefined) process.stderr.write("\n");
  if (!/^y(es)?$/i.test(answer?.trim() ?? ""))
    throw new Failure("declined", "Nothing was removed.");
}
