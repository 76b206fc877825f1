import { batched, type BatchOptions } from "@revtrail/adapter-kit";
import { AsyncResource } from "node:async_hooks";
import { sqlStateOf } from "./errors.js";

/** Like the kit's `batched`, with the limits of one channel filled in. */
export type Batcher = <Item, Result>(
  send: (items: Item[]) => Promise<Result[]>,
  options?: Partial<Omit<BatchOptions<Item>, "concurrency">>,
) => (item: Item) => Promise<Result>;

const POOL_LIMITS = { size: 24, concurrency: 4 };
const TRANSACTION_LIMITS = { size: 256, concurrency: 1 };
/** The classes of SQLSTATE that concern every caller: connection, resources, locks and time-outs. */
const CONCERNS_ALL = /^(08|53|55|57|$)/;

export const poolBatches: Batcher = (send, options) =>
  batched(send, { ...POOL_LIMITS, ...options });

export const transactionBatches: Batcher = (send, options) =>
  batched(send, { ...TRANSACTION_LIMITS, ...options });

/**
 * Sends each call alone, in the async context in which it was made. A caller-owned pool may read a
 * tenant from that context at each checkout. The calls still queue here, so that a burst of them
 * does not fill the pool's own queue ahead of the app's queries.
 */
export const separateCalls: Batcher = <Item, Result>(
  send: (items: Item[]) => Promise<Result[]>,
) => {
  async function sendAlone(item: Item): Promise<{ result: Result } | { error: unknown }> {
    try {
      return { result: (await send([item]))[0]! };
    } catch (error) {
      // An error that is thrown here may also fail the queued calls.
      if (CONCERNS_ALL.test(sqlStateOf(error))) throw error;
      return { error };
    }
  }

  const enqueue = batched(
    (calls: { item: Item; context: AsyncResource }[]) =>
      Promise.all(calls.map(({ item, context }) => context.runInAsyncScope(sendAlone, null, item))),
    { ...POOL_LIMITS, size: 1 },
  );

  return async (item: Item) => {
    const outcome = await enqueue({ item, context: new AsyncResource("revtrail") });
    if ("error" in outcome) throw outcome.error;
    return outcome.result;
  };
};
