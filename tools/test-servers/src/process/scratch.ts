import { spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, closeSync, mkdtempSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { killWithChildren } from "./kill-with-children.js";
import { canAccess, type User } from "./unprivileged-user.js";
import { startWatchdog, type StopSignal, type Watchdog } from "./watchdog.js";

export interface Command {
  file: string;
  args: string[];
  /** By default, the environment of this process. */
  env?: NodeJS.ProcessEnv;
  /** The signal that ends the program at once. By default, KILL. */
  stopSignal?: StopSignal;
}

export interface Running {
  /** Resolves when the program ends: true if its exit code is 0. */
  ended: Promise<boolean>;
  isAlive(): boolean;
  output(): string;
  /** Returns an error that quotes the end of the output. */
  failure(): Error;
  kill(): Promise<void>;
}

/** A temporary folder that runs one program at a time. Both are removed when this process ends. */
export class Scratch {
  readonly folder: string;
  readonly #user: User | undefined;
  readonly #watchdog: Watchdog;
  #removed = false;

  /** `user` owns the folder and runs the programs. */
  constructor(label: string, { user, parent }: { user?: User; parent?: string } = {}) {
    parent ??= !user || canAccess(user, tmpdir()) ? tmpdir() : "/tmp";
    this.folder = mkdtempSync(join(parent, `revtrail-${label}-`));
    this.#user = user;
    this.#watchdog = startWatchdog(this.folder);
    this.#chownToUser(this.folder);
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  /** Writes a private file and returns its path. */
  write(name: string, lines: string[]): string {
    const path = this.path(name);
    writeFileSync(path, lines.join("\n") + "\n", { mode: 0o600 });
    this.#chownToUser(path);
    return path;
  }

  /** Runs a program to its end and returns its output. */
  async run(command: Command): Promise<string> {
    const running = await this.start(command);
    if (!(await running.ended)) throw running.failure();
    return running.output();
  }

  /** With `background`, the program does not keep this process from exiting. */
  async start(command: Command, { background = false } = {}): Promise<Running> {
    const { file, args, env, stopSignal = "KILL" } = command;
    if (this.#removed)
      throw new Error(`${basename(file)} cannot start, because its folder was removed.`);

    // Log to a file. A pipe would fill up and block the program while this process is busy.
    const logPath = this.path("output.log");
    const log = openSync(logPath, "w");
    const child = spawn(file, args, {
      ...this.#user,
      cwd: this.folder,
      env,
      detached: true,
      stdio: ["ignore", log, log],
    });
    closeSync(log);
    const { pid } = child;
    if (pid === undefined) {
      const [spawnError] = (await once(child, "error")) as [Error];
      throw spawnError;
    }
    this.#watchdog.watch(pid, stopSignal);
    if (background) child.unref();

    const ended = once(child, "exit").then(([code]) => {
      this.#watchdog.forget();
      return code === 0;
    });
    const isAlive = () => child.exitCode === null && child.signalCode === null;
    const output = () => readFileSync(logPath, "utf8");
    return {
      ended,
      isAlive,
      output,
      failure: () => new Error(`${basename(file)} failed:\n${output().trim().slice(-4000)}`),
      async kill() {
        child.ref();
        if (isAlive()) await killWithChildren(pid);
        await ended;
      },
    };
  }

  /** Ends the running program, if any, and deletes the folder. */
  remove(): Promise<void> {
    this.#removed = true;
    return this.#watchdog.cleanUp();
  }

  #chownToUser(path: string) {
    if (this.#user) chownSync(path, this.#user.uid, this.#user.gid);
  }
}
