import { randomBytes } from "node:crypto";
import { createWriteStream, rmSync } from "node:fs";
import { realpath, rename, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { causeOf } from "../explain.js";
import { Failure } from "../failure.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The file gets its name only once all of `text` is on disk. Until then, an older one stays. */
export async function writeWholeFile(path: string, text: AsyncIterable<string>): Promise<void> {
  try {
    const existing = await stat(path).catch(() => undefined);
    if (!existing) await replace(path, text);
    else if (existing.isFile()) await replace(await realpath(path), text, existing.mode);
    else await pipeline(text, createWriteStream(path)); // a pipe or device must not be replaced
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new Failure("storage", `Cannot write ${path}: ${causeOf(error)}.`);
  }
}

async function replace(path: string, text: AsyncIterable<string>, mode?: number): Promise<void> {
  const draft = `${path}.${randomBytes(4).toString("hex")}.partial`;
  const file = createWriteStream(draft, { flags: "wx", mode, flush: true });
  const closed = new Promise<void>((resolve) => file.once("close", resolve));

  function discard(): void {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    rmSync(draft, { force: true });
  }
  function interrupt(signal: NodeJS.Signals): void {
    discard();
    process.kill(process.pid, signal);
  }

  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    await pipeline(text, file);
    await rename(draft, path);
  } finally {
    await closed;
    discard();
  }
}
