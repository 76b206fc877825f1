import { freePort } from "./free-port.js";
import { Scratch, type Running } from "./process/scratch.js";
import { unprivilegedUser } from "./process/unprivileged-user.js";
import type { StopSignal } from "./process/watchdog.js";
import { findProgram } from "./programs/find-program.js";
import { environmentFor, type Program } from "./programs/program.js";
import { recipes, type ProgramName } from "./programs/recipes.js";
import { withinReach } from "./programs/within-reach.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

export interface Setting {
  program: Program;
  scratch: Scratch;
}

/** What sets one kind of server apart from the others. */
export interface Plan {
  name: string;
  program: ProgramName;
  /** Once, before the first start. */
  prepare?(setting: Setting): Promise<void>;
  args(port: number, setting: Setting): string[];
  /** What it logs once it listens. Trying the port instead might reach somebody else's server. */
  listening: RegExp;
  /** Once, after the first start. */
  initialize?(port: number): Promise<void>;
  /** After each start, where listening does not yet mean taking writes. */
  ready?(port: number): Promise<void>;
  url(port: number): string;
  stopSignal?: StopSignal;
}

export async function launch(plan: Plan): Promise<Server> {
  const found = await findProgram(plan.program);
  const user = recipes[plan.program].refusesRoot ? unprivilegedUser() : undefined;
  const scratch = new Scratch(plan.program, { user });
  try {
    const setting = { scratch, program: await withinReach(found, user, scratch) };
    await plan.prepare?.(setting);
    const first = await listenOnFreePort(plan, setting);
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
        running = await listen(plan, setting, port);
        await plan.ready?.(port);
      },
      stop: () => scratch.remove(),
    };
  } catch (error) {
    await scratch.remove();
    throw error;
  }
}

/** Another process can take a port between our finding it free and the server's binding it. */
async function listenOnFreePort(plan: Plan, setting: Setting) {
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    try {
      return { port, running: await listen(plan, setting, port) };
    } catch (error) {
      if (attempt === 5 || !/already in use/i.test(String(error))) throw error;
    }
  }
}

async function listen(plan: Plan, setting: Setting, port: number): Promise<Running> {
  const { file, root } = setting.program;
  const args = plan.args(port, setting);
  const command = { file, args, env: environmentFor(root), stopSignal: plan.stopSignal };
  const running = await setting.scratch.start(command, { background: true });
  try {
    const settled = () => !running.isAlive() || plan.listening.test(running.output());
    await waitFor(`${plan.name} to listen`, settled);
    if (running.isAlive()) return running;
  } catch {
    await running.kill(); // Its own output says more than the timeout does.
  }
  throw running.failure();
}
