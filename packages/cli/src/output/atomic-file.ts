import { randomBytes } from "node:crypto";
import { createWriteStream, rmSync } from "node:fs";
import { realpath, rename, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { describeSystemError } from "../explain.js";
import { Failure } from "../failure.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * The file appears only once all of `text` is on disk. Until then, any older file stays as it is.
 */
export async function writeFileAtomically(
  path: string,
  text: AsyncIterable<string | Buffer>,
): Promise<void> {
  try {
    const existing = await stat(path).catch(() => undefined);
    if (!existing) await replace(path, text);
    else if (existing.isFile()) await replace(await realpath(path), text, existing.mode);
    else await pipeline(text, createWriteStream(path)); // a pipe or device must not be replaced
  } catch (error) {
    const isFileError = error instanceof Error && "syscall" in error;
    if (!isFileError) throw error;
    throw new Failure("storage", `Cannot write ${path}: ${describeSystemError(error)}.`);
  }
}

/** Writes a temporary file, and then renames it. A failure or a signal removes that file. */
async function replace(
  path: string,
  text: AsyncIterable<string | Buffer>,
  mode?: number,
): Promise<void> {
  const temporaryPath = `${path}.${randomBytes(4).toString("hex")}.partial`;
  const file = createWriteStream(temporaryPath, { flags: "wx", mode, flush: true });
  const closed = new Promise<void>((resolve) => file.once("close", resolve));

  function cleanUp(): void {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    rmSync(temporaryPath, { force: true });
  }
  function onSignal(signal: NodeJS.Signals): void {
    cleanUp();
    process.kill(process.pid, signal); // with no listener left, this ends the process
  }

  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await pipeline(text, file);
    await rename(temporaryPath, path);
  } finally {
    await closed;
    cleanUp();
  }
}
