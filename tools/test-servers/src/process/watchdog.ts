import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";

// The script waits for the end of its input. That comes when this process ends for any reason, so
// no signal or exit handler is needed. The last line of input names the process group to end, if
// any. Postgres needs time to shut down, so the script waits five seconds before it sends KILL.
const SCRIPT = `
while read -r next_pid next_signal; do pid=$next_pid signal=$next_signal; done
if [ -n "$pid" ]; then
  kill -s "$signal" -- "-$pid"
  tries=0
  while kill -0 "$pid" && [ $((tries += 1)) -le 100 ]; do sleep 0.05; done
  if [ "$tries" -gt 100 ]; then kill -s KILL -- "-$pid"; fi
fi
rm -rf "$1"
`;

export type StopSignal = "KILL" | "QUIT";

export interface Watchdog {
  watch(pid: number, signal: StopSignal): void;
  /** Call once the watched process has ended, because the system may reuse its pid. */
  forget(): void;
  /** Cleans up now. */
  cleanUp(): Promise<void>;
}

/** Starts a shell that ends one process and removes one folder, on demand or when we exit. */
export function startWatchdog(folder: string): Watchdog {
  // Detached, so that a Ctrl-C meant for us does not reach it.
  const shell = spawn("/bin/sh", ["-c", SCRIPT, "watchdog", folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
    env: { PATH: "/usr/bin:/bin:" + process.env.PATH },
  });
  const finished = once(shell, "exit");
  const input = shell.stdin as Socket;
  const sendLine = (line: string) => {
    if (input.writable) input.write(`${line}\n`);
  };
  shell.unref();
  input.unref();

  return {
    watch: (pid, signal) => sendLine(`${pid} ${signal}`),
    forget: () => sendLine(""),
    async cleanUp() {
      shell.ref();
      input.end();
      await finished;
    },
  };
}
