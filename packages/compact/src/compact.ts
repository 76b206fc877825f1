import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { checkStorage, inChunks } from "@revtrail/core/internal";
import { deltaOf, isDelta } from "./delta.js";
import { blockStart, LOST, readBlock, rebuild, replay } from "./rebuild.js";

const MAX_LISTS = 20;
/** How many rows of a scan are rebuilt together, at most. */
const CHUNK = 256;
const wrappers = new WeakSet<Storage>();

/** Stores most revisions as a delta from their parent. Those who read them see no difference. */
export function compact<Options>(inner: Storage<Options>): Storage<Options> {
  checkStorage(inner);
  if (wrappers.has(inner)) return inner;

  async function shrink(revision: StoredRevision, options?: Options): Promise<StoredRevision> {
    const { number, parent, data } = revision;
    if (number === blockStart(number)) return revision;
    const block = await readBlock(inner, revision, number - 1, options);
    const base = block.at(-1)?.number === number - 1 && replay(block).get(parent);
    const delta = base && deltaOf(base, data);
    return delta && bytesOf(delta) < bytesOf(data) ? { ...revision, data: delta } : revision;
  }

  /** Makes a revision stand by itself if it can, and gives the last number up to it that does. */
  async function detach(key: Key, number: number, options?: Options): Promise<number> {
    const block = await readBlock(inner, key, number, options);
    const row = block.at(-1);
    if (row?.number !== number || !isDelta(row.data)) return number;
    const data = replay(block).get(row.cid);
    if (!data || !inner.rewrite) return block.findLast(({ data }) => !isDelta(data))?.number ?? 0;
    await inner.rewrite(key, number, data, options);
    return number;
  }

  const storage: Storage<Options> = {
    async store(revision, options) {
      const row = await shrink(revision, options);
      const stored = await inner.store(row, options);
      if (stored && row !== revision && inner.rewrite) {
        // If another process erased the record meanwhile, this delta has lost its base.
        const base = await inner.get(row, row.number - 1, options);
        if (base?.cid !== row.parent) await inner.rewrite(row, row.number, revision.data, options);
      }
      return stored;
    },

    async list(key, range, options) {
      // If some were pruned while they were being rebuilt, a limit may now reach others.
      for (let lists = 1; ; lists++) {
        const rows = await inner.list(key, range, options);
        const whole = await rebuild(inner, rows, options);
        if (whole.includes(undefined) && lists < MAX_LISTS) continue;
        return rows.map((row, index) => whole[index] ?? { ...row, data: LOST });
      }
    },

    async get(key, number, options) {
      const row = await inner.get(key, number, options);
      return row && (await rebuild(inner, [row], options))[0];
    },
  };

  if (inner.remove) {
    storage.remove = async (key, { before }, options) => {
      const range = before === undefined ? {} : { before: await detach(key, before, options) };
      return inner.remove!(key, range, options);
    };
  }
  if (inner.scan) {
    storage.scan = async function* (hints, options) {
      const size = Math.min(hints.expected ?? CHUNK, CHUNK);
      for await (const rows of inChunks(inner.scan!(hints, options), size))
        yield* (await rebuild(inner, rows, options)).filter((row) => row !== undefined);
    };
  }
  if (inner.transaction) storage.transaction = inner.transaction.bind(inner);
  if (inner.close) storage.close = inner.close.bind(inner);
  wrappers.add(storage);
  return storage;
}

function bytesOf(text: string): number {
  return new TextEncoder().encode(text).length;
}
