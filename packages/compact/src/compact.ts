import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { checkStorage, inChunks } from "@revtrail/core/internal";
import { deltaOf, isDelta } from "./delta.js";
import { blockStart, readBlock, rebuild, replay } from "./rebuild.js";

const MAX_READS = 20;
const wrappers = new WeakSet<Storage>();

/** Stores most revisions as a delta from their parent. Those who read them see no difference. */
export function compact<Options>(inner: Storage<Options>): Storage<Options> {
  checkStorage(inner);
  if (wrappers.has(inner)) return inner;

  async function shrink(revision: StoredRevision, options?: Options): Promise<StoredRevision> {
    const { number, data } = revision;
    if (number === blockStart(number)) return revision;
    const block = await readBlock(inner, revision, number - 1, options);
    const parent = block.at(-1);
    const base = parent?.number === number - 1 && replay(block).get(parent.cid);
    const delta = base && deltaOf(base, data);
    return delta && bytesOf(delta) < bytesOf(data) ? { ...revision, data: delta } : revision;
  }

  const storage: Storage<Options> = {
    store: async (revision, options) => inner.store(await shrink(revision, options), options),

    async list(key, range, options) {
      // If some were pruned while they were being rebuilt, a limit may now reach others.
      for (let reads = 1; ; reads++) {
        const rows = await inner.list(key, range, options);
        const whole = await rebuild(inner, rows, options);
        if (whole.length === rows.length) return whole;
        if (reads === MAX_READS) throw new Error("the trail kept changing while it was being read");
      }
    },

    async get(key, number, options) {
      const row = await inner.get(key, number, options);
      return row && (await rebuild(inner, [row], options))[0];
    },
  };

  /** Makes a revision stand by itself, so that the one before it may change or go. */
  async function detach(key: Key, number: number, options?: Options): Promise<void> {
    const row = await inner.get(key, number, options);
    const [whole] = row && isDelta(row.data) ? await rebuild(inner, [row], options) : [];
    if (whole?.data) await inner.rewrite!(key, number, whole.data, options);
  }

  if (inner.remove) {
    storage.remove = async (key, { before }, options) => {
      if (before === undefined) return inner.remove!(key, {}, options);
      if (inner.rewrite) await detach(key, before, options);
      else {
        const block = await readBlock(inner, key, before, options);
        if (block.at(-1)?.number === before)
          before = block.findLast(({ data }) => !isDelta(data))?.number ?? before;
      }
      return inner.remove!(key, { before }, options);
    };
  }
  if (inner.scan) {
    storage.scan = async function* (hints, options) {
      for await (const rows of inChunks(
        inner.scan!(hints, options),
        Math.min(hints.expected ?? 100, 256),
      )) {
        yield* await rebuild(inner, rows, options);
      }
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
