import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { applyDelta, isDelta } from "./delta.js";

/** Revisions 1, 33, 65 … are always snapshots, so no delta is more than 31 steps from one. */
const BLOCK = 32;
/** What core reports as damaged. To throw instead would end a `verify` at the first such revision. */
const LOST = "";

export function blockStart(number: number): number {
  return number - ((number - 1) % BLOCK);
}

/**
 * Gives the same revisions with every delta turned into its data, or leaves out one that was pruned
 * meanwhile. They may be of many records, in any order.
 */
export async function rebuild<Options>(
  storage: Storage<Options>,
  rows: StoredRevision[],
  options?: Options,
): Promise<StoredRevision[]> {
  const blocks = new Map<string, StoredRevision[]>();
  for (const row of rows) {
    const name = JSON.stringify([row.type, row.id, blockStart(row.number)]);
    if (!blocks.get(name)?.push(row)) blocks.set(name, [row]);
  }

  const texts = new Map<StoredRevision, string | undefined>();
  await Promise.all(
    [...blocks.values()].map(async (block) => {
      const deltas = block.filter(({ data }) => isDelta(data));
      if (deltas.length === 0) return;
      let chain = replay(block);
      // A prune rewrites the base and removes what is before it, and a read can fall in between.
      for (let reads = 0; reads < 3 && deltas.some(({ cid }) => chain.get(cid) === LOST); reads++) {
        chain = replay(
          await readBlock(
            storage,
            block[0]!,
            Math.max(...deltas.map(({ number }) => number)),
            options,
          ),
        );
      }
      for (const row of deltas) texts.set(row, chain.get(row.cid));
    }),
  );
  return rows.flatMap((row) => {
    const data = texts.has(row) ? texts.get(row) : row.data;
    return data === undefined && texts.has(row) ? [] : { ...row, data: data! };
  });
}

/** The stored rows from the last certain snapshot up to `number`, oldest first. */
export function readBlock<Options>(
  storage: Storage<Options>,
  { type, id }: Key,
  number: number,
  options?: Options,
): Promise<StoredRevision[]> {
  return storage.list(
    { type, id },
    { order: "oldest", after: blockStart(number) - 1, before: number + 1 },
    options,
  );
}

/** The data of each row of one block, by cid. */
export function replay(block: StoredRevision[]): Map<string, string> {
  const texts = new Map<string, string>();
  let base = { number: NaN, text: LOST };
  for (const { number, cid, data } of block.toSorted((a, b) => a.number - b.number)) {
    const follows = base.number === number - 1 && base.text !== LOST;
    base = {
      number,
      text: isDelta(data) ? (follows && applyDelta(base.text, data)) || LOST : data,
    };
    texts.set(cid, base.text);
  }
  return texts;
}
