import { RevtrailError, type Key } from "@revtrail/core";
import { nameOf } from "@revtrail/core/internal";
import { checkFunctions } from "./arguments.js";

const MAX_WAIT_MS = 60_000;
const PAUSE_STEP_MS = 10;
const MAX_PAUSE_MS = 200;

/**
 * Repeats a write for as long as it returns `"locked"`, which means that an open transaction holds
 * the revision's number. After a minute it fails with `STORAGE`.
 *
 * Use it in place of waiting for the lock on the server. No connection is held between attempts,
 * so the transaction can get one if it needs one to finish.
 *
 * @param revision The revision or the record to name in the error.
 * @param attempt Tries the write once. `count` is 1 on the first attempt.
 */
export async function retryWhileLocked<Result>(
  revision: Key & { number?: number },
  attempt: (count: number) => Promise<Result | "locked">,
): Promise<Result> {
  checkFunctions("retryWhileLocked", { attempt });
  const startedAt = performance.now();
  for (let count = 1; performance.now() - startedAt < MAX_WAIT_MS; count++) {
    const outcome = await attempt(count);
    if (outcome !== "locked") return outcome;
    const pause = Math.min(count * PAUSE_STEP_MS, MAX_PAUSE_MS);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  const name = nameOf(revision, revision.number);
  throw new RevtrailError(
    "STORAGE",
    `An open transaction has blocked ${name} for a minute. Commit it or roll it back.`,
  );
}
