import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { onTestFinished, vi } from "vitest";
import { explain } from "../src/explain.js";
import { EXIT } from "../src/failure.js";
import { createProgram } from "../src/program.js";

/** Runs the command's source in this process, and gives `{ out, err, code }`. */
export async function runHere(command) {
  const result = { out: "", err: "", code: 0 };
  const spies = Object.entries({ out: process.stdout, err: process.stderr }).map(([name, stream]) =>
    vi.spyOn(stream, "write").mockImplementation((text, done) => {
      result[name] += text;
      done?.();
      return true;
    }),
  );
  try {
    await createProgram().parseAsync(command.split?.(" ") ?? command, { from: "user" });
  } catch (error) {
    if (error.code?.startsWith("commander."))
      return { ...result, code: error.exitCode && EXIT.usage };
    const { kind, message, hint = "" } = explain(error);
    return { ...result, code: EXIT[kind], err: `${result.err}${message}\n${hint}` };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return result;
}

/** A history in memory that the library and the command share, and a folder for one test. */
export function sharedHistory(rules = {}) {
  const folder = mkdtempSync(join(tmpdir(), "revtrail-cli-"));
  const options = { ...rules, storage: memoryStorage() };
  globalThis[folder] = options;
  onTestFinished(() => {
    delete globalThis[folder];
    rmSync(folder, { recursive: true });
  });
  const path = (name) => join(folder, name);
  function file(name, content) {
    writeFileSync(path(name), content);
    return path(name);
  }
  const config = file("config.mjs", `export default globalThis[${JSON.stringify(folder)}];`);
  const run = (command) => runHere(["--config", config].concat(command.split?.(" ") ?? command));
  return { history: createHistory(options), run, file, path };
}
