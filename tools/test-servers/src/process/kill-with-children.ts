import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { waitFor } from "../wait-for.js";

/**
 * Sends SIGKILL to a process and its children, and waits until all are dead. Each child of Postgres
 * leads a process group of its own, so a signal to the group would miss them.
 */
export async function killWithChildren(pid: number): Promise<void> {
  // Freeze it first, so that it cannot start a child that we would miss, or react when one dies.
  signal(pid, "SIGSTOP");
  await waitFor(`process ${pid} to freeze`, () =>
    livingProcesses().every((living) => living.pid !== pid || living.frozen),
  );
  const children = livingProcesses().filter(({ parent }) => parent === pid);
  const pids = [...children.map((child) => child.pid), pid];
  for (const each of pids) signal(each, "SIGKILL");
  await waitFor(`process ${pid} and its children to die`, () =>
    livingProcesses().every((living) => !pids.includes(living.pid)),
  );
}

function signal(pid: number, name: NodeJS.Signals) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}

/** Leaves out zombies, because a container may have no init process that removes them. */
function livingProcesses() {
  // Slim Linux images have no `ps`, and macOS has no /proc.
  const rows = existsSync("/proc/self/stat") ? rowsFromProc() : rowsFromPs();
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([, state]) => state && !state.startsWith("Z"))
    .map(([pid, state = "", parent]) => ({
      pid: Number(pid),
      parent: Number(parent),
      frozen: /^T/i.test(state),
    }));
}

function rowsFromProc(): string[] {
  const pids = readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return pids.flatMap((pid) => {
    try {
      return readFileSync(`/proc/${pid}/stat`, "utf8").replace(/\(.*\)/s, "");
    } catch {
      return []; // It ended after the folder was listed.
    }
  });
}

function rowsFromPs(): string[] {
  const columns = ["-o", "pid=", "-o", "state=", "-o", "ppid="];
  return spawnSync("ps", ["-A", ...columns], { encoding: "utf8" }).stdout.split("\n");
}
