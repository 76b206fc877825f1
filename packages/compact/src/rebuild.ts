import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { malformedField, revisionIdOf } from "@revtrail/core/internal";
import { applyDelta, isDelta } from "./delta.js";

/** Revisions 1, 33, 65 … are always snapshots, so no delta is more than 31 steps from one. */
const BLOCK = 32;
/** What core reports as damaged. To throw instead would end a `verify` at the first such revision. */
export const LOST = "";
/** A prune rewrites one revision and removes those before it, and a read can fall in between. */
const MAX_READS = 3;

export function blockStart(number: number): number {
  return number - ((number - 1) % BLOCK);
}

/**
 * Gives the same rows with every delta turned into its data, and `undefined` for one that was
 * removed meanwhile. They may be of many records, in any order.
 */
export async function rebuild<Options>(
  storage: Storage<Options>,
  rows: StoredRevision[],
  options?: Options,
): Promise<(StoredRevision | undefined)[]> {
  const blocks = new Map<string, StoredRevision[]>();
  for (const row of rows.filter((row) => !malformedField(row))) {
    const name = JSON.stringify([row.type, row.id, blockStart(row.number)]);
    if (!blocks.get(name)?.push(row)) blocks.set(name, [row]);
  }

  const texts = new Map<string, string | undefined>();
  await Promise.all(
    [...blocks.values()].map(async (block) => {
      const deltas = block.filter(({ data }) => isDelta(data));
      const last = Math.max(...deltas.map(({ number }) => number));
      let chain = replay(block);
      const isLost = ({ cid }: StoredRevision) => chain.get(cid) === LOST;
      for (let reads = 0; reads < MAX_READS && deltas.some(isLost); reads++)
        chain = replay(await readBlock(storage, block[0]!, last, options));
      for (const { cid } of deltas) texts.set(cid, chain.get(cid));
    }),
  );

  return Promise.all(
    rows.map(async (row) => {
      if (!isDelta(row.data)) return row;
      const data = texts.get(row.cid);
      // A row whose key or number was altered is not in its trail either, but must not pass unseen.
      const removed = data === undefined && (await revisionIdOf(row)) === row.cid;
      return removed ? undefined : { ...row, data: data ?? LOST };
    }),
  );
}

/** The stored rows from the last certain snapshot up to `number`, oldest first. */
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
 * The data of each row of one block, by cid. A base is found by its cid, as its number may have been
 * used again after an erasure.
 */
export function replay(block: StoredRevision[]): Map<string | null, string> {
  const texts = new Map<string | null, string>();
  for (const { cid, parent, data } of block.toSorted((a, b) => a.number - b.number)) {
    const base = texts.get(parent);
    texts.set(cid, isDelta(data) ? (base && applyDelta(base, data)) || LOST : data);
  }
  return texts;
}
