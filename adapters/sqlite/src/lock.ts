// SQLite has one lock for all writes. Its own way to wait for that lock is to sleep, which would
// block the event loop, and with it any transaction of this process that holds the lock. So the
// calls of one storage wait in a queue, and they poll for a lock that someone else holds.
import { RevtrailError } from "@revtrail/core";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "./driver.js";

/** How long a call waits for a holder that is known to be alive, unless `timeout` is longer. */
const MAX_WAIT_MS = 60_000;
const MAX_PAUSE_MS = 20;
/** Time alone does not show that a holder is stuck: a busy event loop may have given it no turn. */
const MIN_POLLS_WITHOUT_CHANGE = 5;

/** Whether the same attempt may succeed later. */
export function isBusy(error: unknown): boolean {
  // The driver refuses most statements while the app is iterating over a result.
  return codeOf(error).startsWith("SQLITE_BUSY") || messageOf(error).includes("connection is busy");
}

/**
 * Returns a function that repeats an attempt while the database is busy. It gives up when nothing
 * has been written for `timeout`. So it outwaits many short transactions, but not a stuck one.
 *
 * @param readVersion Returns a value that changes with each write.
 */
export function createRetry(timeout: number, readVersion: () => unknown) {
  let last = { version: undefined as unknown, since: 0, polls: 0 };

  function versionOrLastKnown(): unknown {
    try {
      return readVersion();
    } catch {
      return last.version; // some locks keep readers out too
    }
  }

  return async <Result>(attempt: () => Result, startedAt: number): Promise<Result> => {
    for (let count = 1; ; count++) {
      try {
        return attempt();
      } catch (cause) {
        if (!isBusy(cause)) throw cause;
        const now = performance.now();
        const version = versionOrLastKnown();
        if (version === last.version) last.polls++;
        else last = { version, since: now, polls: 0 };
        const idleFor = now - Math.max(startedAt, last.since);
        const isStuck = idleFor >= timeout && last.polls >= MIN_POLLS_WITHOUT_CHANGE;
        const waited = Math.round(now - startedAt);
        if (isStuck || waited >= Math.max(timeout, MAX_WAIT_MS)) {
          const message = `SQLite stayed locked for ${waited} ms: ${messageOf(cause)}. End the transaction that holds the lock, or raise \`timeout\`.`;
          throw new RevtrailError("STORAGE", message, { cause });
        }
      }
      await sleep(Math.random() * Math.min(2 * count, MAX_PAUSE_MS));
    }
  };
}

/** Returns a function that runs tasks one at a time, in the order of the calls. */
export function createQueue(timeout: number) {
  const limit = Math.max(timeout, MAX_WAIT_MS);
  const waiting: { resolve: () => void; reject: (error: Error) => void }[] = [];
  let isTaken = false;

  function failWaiting(): void {
    const message = `An open transaction has blocked this call for up to ${limit} ms. SQLite has one writer, so a transaction must not wait for a write outside it.`;
    for (const { reject } of waiting.splice(0)) reject(new RevtrailError("STORAGE", message));
  }

  return async <Result>(task: () => Promise<Result>): Promise<Result> => {
    if (isTaken) await new Promise<void>((resolve, reject) => waiting.push({ resolve, reject }));
    isTaken = true;
    const timer = setInterval(failWaiting, limit);
    try {
      return await task();
    } finally {
      clearInterval(timer);
      isTaken = waiting.length > 0;
      waiting.shift()?.resolve();
    }
  };
}

let nextTurn: Promise<void> | undefined;

/**
 * The driver is synchronous, so without this a loop of calls would never let timers or requests in.
 * All callers go on together, so that their next writes share a batch.
 */
export function yieldToEventLoop(): Promise<void> {
  return (nextTurn ??= setImmediate().then(() => (nextTurn = undefined)));
}
