import { poolBatches, separateCalls, transactionBatches } from "./batches.js";
import type { Run } from "./client.js";
import type { Layout } from "./layout.js";
import { createLocker } from "./lock.js";
import { createReader } from "./read.js";
import { createRemover } from "./remove.js";
import type { Setup } from "./setup.js";
import { createWriter } from "./write.js";

/** The pool has one channel, and each transaction its own. Only calls on one channel share a batch. */
export type Channel = ReturnType<typeof createChannel>;

const BATCHERS = {
  "pool, batched": poolBatches,
  "pool, separate calls": separateCalls,
  transaction: transactionBatches,
};

export function createChannel(
  kind: keyof typeof BATCHERS,
  runWithoutSetup: Run,
  options: { layout: Layout; setup: Setup },
) {
  const inTransaction = kind === "transaction";
  const run = options.setup.wrap(runWithoutSetup, { inTransaction });
  const batch = BATCHERS[kind];
  const isBatched = kind !== "pool, separate calls";
  // Where calls may share a batch, all have the same `search_path`, and the set-up has checked it.
  const layout =
    kind === "pool, batched" ? { ...options.layout, mayUseTableSql: "true" } : options.layout;
  const reader = createReader(run, { layout, batch });

  return {
    inTransaction,
    run,
    runWithoutSetup,
    reader,
    writer: createWriter(run, { layout, batch, reader, inTransaction, isBatched }),
    remover: createRemover(run, layout),
    lock: createLocker(run, { layout, batch }),
  };
}
