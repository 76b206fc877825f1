import { spawn } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

/** The command as it is published, made executable as an install would make it. */
export const BIN = fileURLToPath(new URL("../../../dist/cli.js", import.meta.url));
chmodSync(BIN, 0o755);

/** The working directory of every command that a test file runs. */
export let folder;
/** What to close after the tests of this file. */
export const toClose = [];

/** Call it at the top of a test file. This module is shared, so it cannot set up hooks by itself. */
export function useFolder() {
  folder = mkdtempSync(join(tmpdir(), "revtrail-cli-"));
  afterAll(async () => {
    rmSync(folder, { recursive: true });
    await Promise.all(toClose.splice(0).map((each) => each.close()));
  });
}

export function file(name, content) {
  writeFileSync(join(folder, name), content);
  return name;
}

export const jsonLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join("");
export const parseLines = (text) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

/** Starts a program with nothing of the test run's environment but its PATH. */
export function start(program, args, env = {}) {
  const child = spawn(program, args, { cwd: folder, env: { PATH: process.env.PATH, ...env } });
  const output = { out: "", err: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.out += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.err += text));
  child.stdin.on("error", () => {});
  const done = new Promise((resolve, reject) =>
    child
      .on("error", reject)
      .on("close", (code, signal) => resolve({ ...output, code: code ?? signal })),
  );
  return { child, output, done };
}

const wordsOf = (command) => (typeof command === "string" ? command.split(" ") : command);

/** Runs the built command to its end, and gives `{ out, err, code }`. */
export function revtrail(command, { input = "", env } = {}) {
  const { child, done } = start(BIN, wordsOf(command), env);
  child.stdin.end(input);
  return done;
}

const PTY = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";

/** The same on a terminal, where both streams reach `out`. `answer` is typed at the prompt. */
export async function onTerminal(command, { answer, env } = {}) {
  const { child, output, done } = start("python3", ["-c", PTY, BIN, ...wordsOf(command)], env);
  child.stdout.on("data", () => output.out.endsWith("[y/N] ") && child.stdin.write(answer));
  const result = await done;
  return { ...result, out: result.out.replaceAll("\r\n", "\n") };
}

/** The source of a module that can name `memoryStorage`, wherever it is saved. */
export function withMemory(source) {
  const memory = new URL("../../../adapters/memory/dist/index.js", import.meta.url);
  return `import { memoryStorage } from "${memory}";\n${source}`;
}
