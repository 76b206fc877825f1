import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

/** The root folder of this checkout. */
export const root = fileURLToPath(new URL("../..", import.meta.url));

/**
 * Runs a program to its end and returns its standard output. If the exit code is not 0, it rejects
 * with all that the program printed.
 */
export function run(program, args, { cwd = root, env = {}, timeout = 110_000 } = {}) {
  return new Promise((resolve, reject) => {
    const options = {
      cwd,
      env: { ...process.env, REVTRAIL_URL: undefined, ...env },
      timeout,
      maxBuffer: 2 ** 26,
    };
    execFile(program, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const command = [program, ...args].join(" ");
      reject(new Error(`${command} failed (${error.signal ?? error.code}):\n${stdout}${stderr}`));
    });
  });
}

/** Like `run`, with the Node that runs the tests. */
export const node = (args, options) => run(process.execPath, args, options);

/** Returns `[1, 2, …, count]`. */
export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Returns a promise, `fired`, and the function that resolves it, `fire`. */
export function signal() {
  let fire;
  const fired = new Promise((resolve) => (fire = resolve));
  return { fire, fired };
}
