import { RevtrailError, type Key } from "@revtrail/core";
import { nameOf } from "@revtrail/core/internal";
import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MS = 60_000;

/**
 * Repeats a write for as long as it gives `undefined`, which means that an open transaction holds
 * its number. Between attempts it holds no connection, so that the transaction can get one.
 */
export async function untilSettled(
  revision: Key & { number: number },
  attempt: (count: number) => Promise<boolean | undefined>,
): Promise<boolean> {
  const started = performance.now();
  for (let count = 1; performance.now() - started < PATIENCE_MS; count++) {
    const stored = await attempt(count);
    if (stored !== undefined) return stored;
    await sleep(Math.min(count * 10, 200));
  }
  throw new RevtrailError(
    "STORAGE",
    `An open transaction has held up ${nameOf(revision, revision.number)} for a minute. End it.`,
  );
}
