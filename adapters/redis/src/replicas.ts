import { batched, withDeadline } from "@revtrail/adapter-kit";
import type { Redis } from "ioredis";

// WAIT blocks its connection, and the writes behind it must not run out of time. So it is sent
// several times, each for a share of the time-out.
const WAITS = 4;
const SHARE_OF_TIMEOUT = 1 / 6;

/**
 * Returns a function that waits until replicas have all that a connection has written so far, and
 * rejects if they do not. `countRequired` is asked again each time, as replicas come and go.
 */
export function createReplicaWait(timeout: number) {
  const waitsByClient = new WeakMap<Redis, (required: number) => Promise<number>>();

  /** The calls that arrive during one WAIT share the next. */
  function sharedWait(client: Redis) {
    async function send(required: number[]): Promise<number[]> {
      const waiting = client.wait(Math.max(...required), Math.ceil(timeout * SHARE_OF_TIMEOUT));
      const reached = Number(await withDeadline(timeout, waiting));
      return required.map(() => reached);
    }
    if (!waitsByClient.has(client)) {
      waitsByClient.set(client, batched(send, { size: Infinity, concurrency: 1 }));
    }
    return waitsByClient.get(client)!;
  }

  return async (client: Redis, countRequired: () => Promise<number>): Promise<void> => {
    for (let count = 1; ; count++) {
      const required = await countRequired();
      const reached = await sharedWait(client)(required);
      if (reached >= required) return;
      if (count < WAITS) continue;
      throw new Error(
        `only ${reached} of ${required} replicas confirmed the data in time (waitForReplicas). The primary has it, but a failover could lose it.`,
      );
    }
  };
}
