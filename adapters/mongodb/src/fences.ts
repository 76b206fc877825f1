import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Channel } from "./channel.js";
import type { Run } from "./connection.js";
import { INSERT_LIMIT_MS } from "./insert.js";
import { IS_TOMBSTONE, slotOf, type Slot, type Tombstone } from "./layout.js";
import type { Reader, TrailEnd } from "./read.js";

// An insert checks its parent and then writes. Both happen in one command, but not atomically, so
// an erasure could come between them. To prevent that, an erasure first puts a tombstone on the
// record's next number: a fence. Inserts that have passed their check fail on it, and later ones
// fail the check. The fence stays until the server has ended all inserts of the first kind.

/** How long a fence must stay. */
export const FENCE_MS = INSERT_LIMIT_MS + 20;
/** A writer that has waited this long takes the erasure to have crashed, and removes the fence. */
const MAX_WAIT_MS = 3000;
const POLL_MS = 25;
/** After a crash, the TTL index removes the fence. This is as long as a transaction may be open. */
const EXPIRY_MS = 60_000;

export type Fences = ReturnType<typeof createFences>;

/** Makes the fences of one channel, and waits for those of others. */
export function createFences({ run, connection, session }: Channel, reader: Reader) {
  /** The erasures of this channel's transaction. Their fences stay until after its commit. */
  const ownErasures = new Set<string | undefined>();

  /** Returns false if the fence is still there after the longest wait. */
  async function waitUntilGone({ _id, record, erasure }: Tombstone): Promise<boolean> {
    const filter = { _id, record, ...madeBy(erasure) };
    const startedAt = performance.now();
    while (await connection.run((collection) => collection.findOne(filter))) {
      if (performance.now() - startedAt > MAX_WAIT_MS) return false;
      await sleep(POLL_MS);
    }
    return true;
  }

  return {
    /** Returns the tombstones of a new erasure, which are not stored yet. */
    create(record: string, numbers: number[]): Tombstone[] {
      const erasure = randomUUID();
      if (session) ownErasures.add(erasure);
      const expires = new Date(Date.now() + EXPIRY_MS);
      return numbers.map((number) => ({ ...slotOf(record, number), expires, erasure }));
    },

    /** Waits for any erasure of the record. Only a fence of this very transaction is returned. */
    async trailEndAfterErasure(record: string): Promise<TrailEnd> {
      while (true) {
        const end = await reader.trailEnd(record);
        if (!end.fence || ownErasures.has(end.fence.erasure)) return end;
        const isGone = await waitUntilGone(end.fence);
        // A transaction still sees a fence that has gone. If it removes that fence again, the server
        // aborts it with an error that asks for a retry.
        if (!isGone || session) await removeFence(run, end.fence);
      }
    },

    /** Makes room for a revision that a transaction stores after its own erasure. */
    async free({ _id, record }: Slot): Promise<void> {
      await run((collection, options) =>
        collection.deleteOne({ _id, record, ...IS_TOMBSTONE }, options),
      );
    },
  };
}

/** Removes a fence, and the other tombstones of its erasure. Returns whether there were any. */
export async function removeFence(run: Run, fence: Tombstone): Promise<boolean> {
  const { record, number, erasure } = fence;
  const filter = { record, number: { $lte: number }, ...madeBy(erasure) };
  const { deletedCount } = await run((collection, options) =>
    collection.deleteMany(filter, options),
  );
  return deletedCount > 0;
}

function madeBy(erasure: string | undefined) {
  return { ...IS_TOMBSTONE, erasure: erasure ?? { $exists: false } };
}
