import { setTimeout as sleep } from "node:timers/promises";

const TIMEOUT_MS = 60_000;

/** Polls until the condition holds. `what` completes the sentence "Gave up waiting for …". */
export async function waitFor(what: string, condition: () => boolean | Promise<boolean>) {
  const deadline = performance.now() + TIMEOUT_MS;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
    await sleep(20);
  }
}
