import { causeOf } from "../explain.js";
import { Failure } from "../failure.js";
import { safe, safeJson, withoutPasswords } from "./safe.js";

/** The reader has seen enough, as `head` does. The command ends without a word. */
export class ClosedPipe extends Error {}

// Each write learns of its own failure. Without a listener, Node would crash on it as well.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

/** Waits until the reader has taken the line. Stored text in it must have been made safe. */
export function print(line: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${line}\n`, (error?: NodeJS.ErrnoException | null) => {
      if (!error) resolve();
      else if (error.code === "EPIPE") reject(new ClosedPipe());
      else reject(new Failure("storage", `Cannot write the output: ${causeOf(error)}.`));
    });
  });
}

/** The outcome of a command: `value` for scripts, or else `sentence`. */
export function printResult(flags: { json?: boolean }, value: unknown, sentence: string) {
  return print(flags.json ? safeJson(value) : sentence);
}

/** A line on standard error, which may quote anything. */
export function note(line: string): void {
  process.stderr.write(`${safe(withoutPasswords(line))}\n`);
}

export async function flush(): Promise<void> {
  for (const stream of [process.stdout, process.stderr])
    await new Promise((done) => stream.write("", done));
}
