import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { createBudget, type WithinBudget } from "./budget.js";
import { applyDelta, isDelta } from "./delta.js";

/**
 * A trail is divided into blocks. Each starts with a snapshot (revisions 1, 33, 65 …), so no delta
 * is more than 31 steps from one.
 */
const BLOCK_SIZE = 32;
/**
 * Stands for data that cannot be rebuilt, and makes core report the revision as damaged. Throwing
 * instead would end a `verify` at the first such revision.
 */
export const LOST_DATA = "";
/** A block of large revisions is read in pages of about this many characters. */
const PAGE_LENGTH = 8 * 1024 * 1024;
/** About how many characters all the reads that are running may hold together. */
const BUDGET = 2 * PAGE_LENGTH;
/** So at most 32 reads run at a time. A block may be much larger than expected. */
const MIN_COST = BUDGET / 32;

export function blockStart(number: number): number {
  return number - ((number - 1) % BLOCK_SIZE);
}

/** Rebuilds the revisions of one block, and keeps the data only of those that are wanted. */
export class Replay {
  /** The number of the last revision that was added, or 0. */
  lastNumber = 0;
  /** The last snapshot that was added. */
  lastSnapshot: StoredRevision | undefined;
  /** A delta's base is found by its cid, because numbers are used again after an erasure. */
  private readonly dataByCid = new Map<string | null, string>();

  constructor(private readonly wantedCids: readonly (string | null)[]) {}

  /** Adds revisions that are newer than those added so far. */
  add(revisions: StoredRevision[]): this {
    for (const revision of revisions.toSorted((a, b) => a.number - b.number)) {
      const { cid, parent, data } = revision;
      const base = this.dataByCid.get(parent);
      if (!this.wantedCids.includes(parent)) this.dataByCid.delete(parent);
      this.lastNumber = revision.number;
      if (isDelta(data)) {
        this.dataByCid.set(cid, (base ? applyDelta(base, data) : undefined) ?? LOST_DATA);
      } else {
        this.dataByCid.set(cid, data);
        this.lastSnapshot = revision;
      }
    }
    return this;
  }

  /** `LOST_DATA` if that revision cannot be rebuilt, and `undefined` if it was not added. */
  dataOf(wantedCid: string | null): string | undefined {
    return this.dataByCid.get(wantedCid);
  }
}

interface BlockRequest {
  key: Key;
  /** The number at which to stop. It also says which block is meant. */
  upTo: number;
  wantedCids: (string | null)[];
  /** The likely length of one revision's data. */
  expectedLength: number;
}

/** Reads a block from its start, and replays it. Reads of large blocks take turns. */
export function replayBlock<Options>(
  storage: Storage<Options>,
  { key: { type, id }, upTo, wantedCids, expectedLength }: BlockRequest,
  options?: Options,
): Promise<Replay> {
  const start = blockStart(upTo);
  const pageSize = Math.min(Math.ceil(PAGE_LENGTH / expectedLength), upTo - start + 1);
  const cost = Math.max(pageSize * expectedLength, MIN_COST);

  return budgetFor(storage, options)(cost, async () => {
    const replay = new Replay(wantedCids);
    for (let first = start; first <= upTo; first += pageSize) {
      const before = Math.min(first + pageSize, upTo + 1);
      const range = { order: "oldest", after: first - 1, before } as const;
      replay.add(await storage.list({ type, id }, range, options));
    }
    return replay;
  });
}

const budgets = new WeakMap<object, WithinBudget>();

/**
 * Each transaction has options of its own, and so a budget of its own. With a shared budget, it
 * could wait for reads that in turn wait for its connection.
 */
function budgetFor(storage: object, options: unknown): WithinBudget {
  const owner = typeof options === "object" && options !== null ? options : storage;
  if (!budgets.has(owner)) budgets.set(owner, createBudget(BUDGET));
  return budgets.get(owner)!;
}
