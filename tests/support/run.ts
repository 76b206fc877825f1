import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** Runs a program to its end, and gives its output. Rejects with that output unless it exits with 0. */
export function run(program, args, { cwd = root, env = {}, timeout = 110_000 } = {}) {
  return new Promise((resolve, reject) => {
    const options = {
      cwd,
      env: { ...process.env, REVTRAIL_URL: undefined, ...env },
      timeout,
      maxBuffer: 2 ** 26,
    };
    execFile(program, args, options, (error, stdout, stderr) => {
      if (error)
        reject(
          new Error(
            `${program} ${args.join(" ")} failed (${error.signal ?? error.code}):\n${stdout}${stderr}`,
          ),
        );
      else resolve(stdout);
    });
  });
}

export const node = (args, options) => run(process.execPath, args, options);

export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** A promise, and the function that resolves it. */
export function signal() {
  let fire;
  const fired = new Promise((resolve) => (fire = resolve));
  return { fire, fired };
}
