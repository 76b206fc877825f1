import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { keyText, malformedField, revisionIdOf } from "@revtrail/core/internal";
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
/** A prune rewrites one revision and then removes those before it. A read can fall in between. */
const MAX_READ_ATTEMPTS = 3;

export function blockStart(number: number): number {
  return number - ((number - 1) % BLOCK_SIZE);
}

/**
 * Returns the same revisions with every delta turned into its data, and `undefined` for one that
 * was removed meanwhile. They may belong to many records, and be in any order.
 */
export async function rebuild<Options>(
  storage: Storage<Options>,
  revisions: StoredRevision[],
  options?: Options,
): Promise<(StoredRevision | undefined)[]> {
  const dataByCid = new Map<string, string | undefined>();
  await Promise.all(
    groupByBlock(revisions).map(async (block) => {
      const deltas = block.filter(({ data }) => isDelta(data));
      const lastNumber = Math.max(...deltas.map(({ number }) => number));
      // The given revisions often include all that is needed. If not, read the whole block.
      let replayed = replay(block);
      const isLost = ({ cid }: StoredRevision) => replayed.get(cid) === LOST_DATA;
      for (let attempt = 0; attempt < MAX_READ_ATTEMPTS && deltas.some(isLost); attempt++)
        replayed = replay(await readBlock(storage, block[0]!, lastNumber, options));
      for (const { cid } of deltas) dataByCid.set(cid, replayed.get(cid));
    }),
  );

  return Promise.all(
    revisions.map(async (revision) => {
      if (!isDelta(revision.data)) return revision;
      const data = dataByCid.get(revision.cid);
      if (data !== undefined) return { ...revision, data };
      // It is not in its trail. Either it was removed, or someone altered its key or number.
      const isIntact = (await revisionIdOf(revision)) === revision.cid;
      return isIntact ? undefined : { ...revision, data: LOST_DATA };
    }),
  );
}

function groupByBlock(revisions: StoredRevision[]): StoredRevision[][] {
  const blocks = new Map<string, StoredRevision[]>();
  for (const revision of revisions.filter((revision) => !malformedField(revision))) {
    const name = `${keyText(revision)}${blockStart(revision.number)}`;
    if (!blocks.has(name)) blocks.set(name, []);
    blocks.get(name)!.push(revision);
  }
  return [...blocks.values()];
}

/** The stored revisions from the start of a block up to `number`, oldest first. */
export function readBlock<Options>(
  storage: Storage<Options>,
  { type, id }: Key,
  number: number,
  options?: Options,
): Promise<StoredRevision[]> {
  const range = { order: "oldest", after: blockStart(number) - 1, before: number + 1 } as const;
  return storage.list({ type, id }, range, options);
}

/**
 * The data of each revision of one block, by cid. A delta's base is found by its cid and not by its
 * number, because numbers are used again after an erasure.
 */
export function replay(block: StoredRevision[]): Map<string | null, string> {
  const dataByCid = new Map<string | null, string>();
  for (const { cid, parent, data } of block.toSorted((a, b) => a.number - b.number)) {
    const base = dataByCid.get(parent);
    if (!isDelta(data)) dataByCid.set(cid, data);
    else dataByCid.set(cid, (base ? applyDelta(base, data) : undefined) ?? LOST_DATA);
  }
  return dataByCid;
}
