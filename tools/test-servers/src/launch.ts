import { freePort } from "./free-port.js";
import { Scratch, type Running } from "./process/scratch.js";
import { unprivilegedUser } from "./process/unprivileged-user.js";
import type { StopSignal } from "./process/watchdog.js";
import { findProgram } from "./programs/find-program.js";
import { environmentFor, type Program } from "./programs/program.js";
import { recipes, type ProgramName } from "./programs/recipes.js";
import { makeAccessible } from "./programs/make-accessible.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

const PORT_ATTEMPTS = 5;

/** The program to run, and the folder to run it in. */
export interface Workspace {
  program: Program;
  scratch: Scratch;
}

/** How to start one kind of server. */
export interface Plan {
  name: string;
  program: ProgramName;
  /** Runs once, before the first start. */
  prepare?(workspace: Workspace): Promise<void>;
  args(port: number, workspace: Workspace): string[];
  /** The log line that says it is listening. Probing the port could reach another server. */
  listening: RegExp;
  /** Runs once, after the first start. */
  initialize?(port: number): Promise<void>;
  /** Runs after each start, for a server that listens before it accepts writes. */
  ready?(port: number): Promise<void>;
  url(port: number): string;
  stopSignal?: StopSignal;
}

/** Starts a server on a free port, in a temporary folder, and waits until it accepts writes. */
export async function launch(plan: Plan): Promise<Server> {
  const found = await findProgram(plan.program);
  const user = recipes[plan.program].refusesRoot ? unprivilegedUser() : undefined;
  const scratch = new Scratch(plan.program, { user });
  try {
    const workspace = { scratch, program: await makeAccessible(found, user, scratch) };
    await plan.prepare?.(workspace);
    const first = await listenOnFreePort(plan, workspace);
    const { port } = first;
    let { running } = first;
    await plan.initialize?.(port);
    await plan.ready?.(port);

    return {
      name: plan.name,
      version: found.version,
      url: plan.url(port),
      port,
      kill: () => running.kill(),
      async restart() {
        await running.kill();
        running = await listen(plan, workspace, port);
        await plan.ready?.(port);
      },
      stop: () => scratch.remove(),
    };
  } catch (error) {
    await scratch.remove();
    throw error;
  }
}

/** Retries, because another process can take a free port before the server binds it. */
async function listenOnFreePort(plan: Plan, workspace: Workspace) {
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    try {
      return { port, running: await listen(plan, workspace, port) };
    } catch (error) {
      const portWasTaken = /already in use/i.test(String(error));
      if (!portWasTaken || attempt === PORT_ATTEMPTS) throw error;
    }
  }
}

async function listen(plan: Plan, workspace: Workspace, port: number): Promise<Running> {
  const { file, root } = workspace.program;
  const args = plan.args(port, workspace);
  const command = { file, args, env: environmentFor(root), stopSignal: plan.stopSignal };
  const running = await workspace.scratch.start(command, { background: true });
  try {
    const listeningOrDead = () => !running.isAlive() || plan.listening.test(running.output());
    await waitFor(`${plan.name} to listen`, listeningOrDead);
    if (running.isAlive()) return running;
  } catch {
    await running.kill(); // Report the server's output, which explains more than the time-out.
  }
  throw running.failure();
}
