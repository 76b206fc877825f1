import { maskPasswords } from "@revtrail/adapter-kit";
import { describeSystemError } from "../explain.js";
import { Failure } from "../failure.js";
import { escapeText, toSafeJson } from "./escape.js";

/** The program that reads the output has closed it, as `head` does. The command ends quietly. */
export class ClosedPipe extends Error {}

// `print` gets each error through its callback. Without a listener, Node would also crash on it.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

/** Writes a line to standard output, and waits until it is sent. Escape any stored text first. */
export function print(line: string): Promise<void> {
  return write(`${line}\n`);
}

/** Like `print`, but adds no line break. */
export function write(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
      if (!error) resolve();
      else if (error.code === "EPIPE") reject(new ClosedPipe());
      else
        reject(new Failure("storage", `Cannot write the output: ${describeSystemError(error)}.`));
    });
  });
}

/** Prints the result of a command: `value` with `--json`, and otherwise `text`. */
export function printResult(flags: { json?: boolean }, value: unknown, text: string) {
  return print(flags.json ? toSafeJson(value) : text);
}

/** Writes a line to standard error. It may quote anything, as it is escaped and masked here. */
export function printMessage(line: string): void {
  process.stderr.write(`${escapeText(withoutPasswords(line))}\n`);
}

/** Any argument may be a URL, even one in the wrong place, and messages quote arguments. */
export function withoutPasswords(text: string): string {
  return process.argv.reduce((masked, argument) => maskPasswords(masked, argument), text);
}

/** Waits until all output has been sent. */
export async function flush(): Promise<void> {
  for (const stream of [process.stdout, process.stderr])
    await new Promise((resolve) => stream.write("", resolve));
}
