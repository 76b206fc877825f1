import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import { writeFileAtomically } from "./atomic-file.js";
import { withProgress } from "./progress.js";
import { print } from "./streams.js";

/**
 * Writes lines to a file, which appears only once it is complete, or to standard output. It shows their
 * progress, and returns how many there were.
 */
export async function writeLines(
  label: string,
  path: string | undefined,
  linesOf: (onProgress?: () => void) => AsyncIterable<string>,
): Promise<number> {
  let written = 0;
  async function* text(onProgress: () => void) {
    for await (const line of linesOf(onProgress)) {
      yield `${line}\n`;
      written++;
    }
  }
  async function printAll(onProgress?: () => void) {
    for await (const line of linesOf(onProgress)) {
      await print(line);
      written++;
    }
  }

  if (path !== undefined)
    await withProgress(label, (onProgress) =>
      writeFileAtomically(path, encodeFor(path, text(onProgress))),
    );
  // On a terminal, the progress would be mixed into the lines.
  else await (process.stdout.isTTY ? printAll() : withProgress(label, printAll));
  return written;
}

/** Compresses the text if the file's name says so. */
async function* encodeFor(
  path: string,
  text: AsyncIterable<string>,
): AsyncGenerator<string | Buffer> {
  const isGzip = /\.gz$/i.test(path);
  // The callback has nothing to do, because reading the last stream throws any error.
  yield* isGzip ? pipeline(Readable.from(text), createGzip(), () => {}) : text;
}

/** The file that `--output` names, or `undefined` for standard output. */
export function outputPathOf({ output }: { output?: string }): string | undefined {
  return output === "-" ? undefined : output;
}
