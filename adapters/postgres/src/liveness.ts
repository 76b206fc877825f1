import type { PostgresClient } from "./client.js";
import { sqlStateOf } from "./errors.js";
import type { Pool } from "./pool.js";
import { addressOf, isAnswering } from "./postmaster.js";

/**
 * Tells a busy server from a silent one. However many calls are waiting, there is at most one ping
 * at a time, and it never queues for a client.
 *
 * @param pingThroughPool Runs a cheap statement on a client of the pool.
 */
export function createLiveness(
  pool: Pool,
  timeout: number,
  pingThroughPool: () => Promise<unknown>,
) {
  let lastAnswerAt = -Infinity;
  let lastPingAt = -Infinity;
  let pendingPing: Promise<boolean> | undefined;

  async function ping(client?: PostgresClient): Promise<boolean> {
    if (pool.hasFreeClient()) {
      // An error from the server, such as "too many clients", is a sign of life too.
      return pingThroughPool().then(
        () => true,
        (error) => sqlStateOf(error) !== "",
      );
    }
    const address = addressOf(client) ?? pool.address();
    // With another driver there is no way to ask, and silence proves nothing.
    return address ? isAnswering(address, timeout) : true;
  }

  const hasAnsweredRecently = () =>
    performance.now() - Math.max(lastAnswerAt, lastPingAt) < timeout / 2;

  return {
    hasAnsweredRecently,

    noteAnswer(): void {
      lastAnswerAt = performance.now();
    },

    /** When the server last answered a statement. */
    lastAnswerAt: () => lastAnswerAt,

    /** @param client The one whose statement is waiting, if any. */
    async isAlive(client?: PostgresClient): Promise<boolean> {
      if (hasAnsweredRecently()) return true;
      pendingPing ??= ping(client).then((isAlive) => {
        if (isAlive) lastPingAt = performance.now();
        pendingPing = undefined;
        return isAlive;
      });
      return pendingPing;
    },
  };
}
