import { fork } from "node:child_process";
import { once } from "node:events";
import type { Request } from "./writer-child.js";

/** A process that stores edits with its own copy of revtrail, and its own connections. */
export interface WriterProcess {
  /** Resolves when the process has done the work. Send one request at a time. */
  ask(request: Request): Promise<void>;
  stop(): void;
}

const CHILD = new URL("writer-child.js", import.meta.url);

/** It runs the release with this commit, or else today's code. */
export async function startWriterProcess(commit?: string): Promise<WriterProcess> {
  const child = fork(CHILD, commit ? [commit] : [], { serialization: "advanced" });
  const exited = once(child, "exit").then(() => {
    throw new Error("A writer process has failed. Its error is printed above.");
  });
  async function nextAnswer() {
    await Promise.race([once(child, "message"), exited]);
  }

  await nextAnswer();
  return {
    ask(request) {
      child.send(request);
      return nextAnswer();
    },
    stop: () => child.kill(),
  };
}
