// The worker shares the event loop with the app. Working through a batch in one go would hold up the
// app's requests for a tenth of a second or more.
import { setImmediate as nextTurn } from "node:timers/promises";

/** About as long as the app waits for a quick query, so that a slice fits into that wait. */
const MIN_SLICE_MS = 0.2;
/**
 * A slice may be this many times as long as the app's average turn. Recording a change takes about
 * twice as long as sending it, and the worker must keep up with an app that does nothing else.
 */
const WORKER_SHARE = 2;
/**
 * The average covers about this many turns. A single long turn is mostly a garbage collection or the
 * worker's own sending, and one long slice after it would hold the app up for longer still.
 */
const TURNS_AVERAGED = 256;

/** Await it between small pieces of work. Now and then it lets the event loop run. */
export type Pace = () => Promise<void> | undefined;

export function createPace(): Pace {
  let averageTurn = 0;
  let sliceEndsAt = 0;

  async function startNextSlice(): Promise<void> {
    const pausedAt = performance.now();
    await nextTurn();
    const now = performance.now();
    averageTurn += (now - pausedAt - averageTurn) / TURNS_AVERAGED;
    sliceEndsAt = now + Math.max(MIN_SLICE_MS, WORKER_SHARE * averageTurn);
  }

  return () => (performance.now() < sliceEndsAt ? undefined : startNextSlice());
}
