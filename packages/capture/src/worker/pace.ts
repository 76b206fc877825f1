// The worker shares the event loop with the app. Working through a batch in one go would hold up the
// app's requests for a tenth of a second or more.
import { setImmediate as nextTurn } from "node:timers/promises";

/** About as long as the app waits for a quick query, so that a slice fits into that wait. */
const MIN_SLICE_MS = 0.2;
/**
 * A slice may be this many times as long as the app's turns. Recording a change takes about twice
 * as long as sending it, and the worker must keep up with an app that does nothing else.
 */
const WORKER_SHARE = 2;
/**
 * The shortest of this many recent turns counts. A single long turn is mostly a garbage collection or
 * the worker's own sending, and a long slice after it would hold the app up for longer still.
 */
const TURNS_COMPARED = 4;

/** Await it between small pieces of work. Now and then it lets the event loop run. */
export type Pace = () => Promise<void> | undefined;

export function createPace(): Pace {
  const recentTurns = new Array<number>(TURNS_COMPARED).fill(0);
  let sliceEndsAt = 0;

  async function startNextSlice(): Promise<void> {
    const pausedAt = performance.now();
    await nextTurn();
    const now = performance.now();
    recentTurns.shift();
    recentTurns.push(now - pausedAt);
    sliceEndsAt = now + Math.max(MIN_SLICE_MS, WORKER_SHARE * Math.min(...recentTurns));
  }

  return () => (performance.now() < sliceEndsAt ? undefined : startNextSlice());
}
