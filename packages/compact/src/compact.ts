import type { Key, Storage, StoredRevision } from "@revtrail/core";
import { assertStorage, inChunks, isUnwrapped, lengthOf } from "@revtrail/core/internal";
import { blockStart, replayBlock } from "./block.js";
import { deltaOf, isDelta, rebuiltLength } from "./delta.js";
import { rebuild } from "./rebuild.js";

const MAX_LIST_ATTEMPTS = 20;
/** The most revisions of a scan that are rebuilt together. */
const CHUNK_SIZE = 256;
/** Marks a wrapper. A registered symbol, so that the ES and CommonJS builds know each other's. */
const IS_COMPACT = Symbol.for("revtrail.compact");

/**
 * Wraps a storage, so that it keeps most revisions as a delta from the previous one. Readers see
 * no difference, but each of them must use `compact` too. With a URL, pass `compact: true` to
 * `createHistory` instead.
 *
 * @example
 * ```ts
 * import { compact, createHistory } from "revtrail";
 * import { memoryStorage } from "revtrail/memory";
 *
 * const history = createHistory({ storage: compact(memoryStorage()) });
 * const body = "A long text. ".repeat(1000);
 * await history.store({ id: 1, title: "Draft", body }, { type: "Post" });
 * await history.store({ id: 1, title: "Final", body }, { type: "Post" }); // stores no second body
 * console.log((await history.of("Post", 1).get(2))?.data.body === body); // → true
 * ```
 */
export function compact<Options>(inner: Storage<Options>): Storage<Options> {
  assertStorage(inner);
  if (IS_COMPACT in inner) return inner;
  const storedForms = new WeakMap<StoredRevision, StoredRevision>();

  /** The revisions that are on their way to `storeOnParent`, by cid. Capture sends a child at once. */
  const inFlight = new Map<
    string | null,
    { data: string; form: Promise<unknown>; options: unknown }
  >();

  /** The data of the revision's parent, or `undefined` if that cannot be rebuilt. */
  async function baseOf(revision: StoredRevision, options?: Options) {
    const { number, parent, data } = revision;
    const replay = await replayBlock(
      inner,
      { key: revision, upTo: number - 1, wantedCids: [parent], expectedLength: data.length },
      options,
    );
    return replay.lastNumber === number - 1 ? replay.dataOf(parent) : undefined;
  }

  /** The revision's data as a delta, or `undefined` if it must be a snapshot or that is smaller. */
  async function deltaFor(revision: StoredRevision, options?: Options) {
    const { number, parent, data } = revision;
    const sentParent = inFlight.get(parent)?.options === options ? inFlight.get(parent) : undefined;
    if (sentParent) await sentParent.form; // so that the parent reaches the storage first
    if (number === blockStart(number)) return undefined;
    const base = sentParent?.data ?? (await baseOf(revision, options));
    return base ? deltaIfSmaller(base, data) : undefined;
  }

  /** What `inner` stores for this revision. A retry gets the same object, for `mayHaveResent`. */
  async function storedFormOf(revision: StoredRevision, options?: Options) {
    const earlierForm = storedForms.get(revision);
    if (earlierForm?.cid === revision.cid) return earlierForm;
    const delta = await deltaFor(revision, options);
    const form = delta ? { ...revision, data: delta } : revision;
    storedForms.set(revision, form);
    return form;
  }

  /** Turns a delta into a snapshot, unless its trail was erased and written again meanwhile. */
  async function rewriteAsSnapshot(revision: StoredRevision, options?: Options): Promise<void> {
    const { type, id, number, cid, data } = revision;
    await inner.rewrite!({ type, id, expectedCid: cid }, number, data, options);
  }

  /**
   * Removes the revisions below `before`, after it has made that one a snapshot. If it cannot, it
   * removes only those below the last snapshot.
   */
  async function prune(key: Key, range: { before: number; cid?: string }, options?: Options) {
    const removeBelow = ({ number, cid }: StoredRevision) =>
      inner.remove!(key, { before: number, cid }, options);

    const firstKept = await inner.get(key, range.before, options);
    if (range.cid !== undefined && firstKept?.cid !== range.cid) return 0;
    if (!firstKept) return inner.remove!(key, range, options);
    if (!isDelta(firstKept.data)) return removeBelow(firstKept);

    const expectedLength = rebuiltLength(firstKept.data);
    const request = { key, upTo: range.before, wantedCids: [firstKept.cid], expectedLength };
    const replay = await replayBlock(inner, request, options);
    const data = replay.dataOf(firstKept.cid);
    if (data === undefined) return 0; // it was removed meanwhile, and this may be a new trail
    if (data && inner.rewrite) {
      await rewriteAsSnapshot({ ...firstKept, data }, options);
      return removeBelow(firstKept);
    }
    return replay.lastSnapshot ? removeBelow(replay.lastSnapshot) : 0;
  }

  const storage: Storage<Options> = {
    async store(revision, options) {
      const form = await storedFormOf(revision, options);
      const isStored = await inner.store(form, options);
      if (isStored && form !== revision && inner.rewrite) {
        // If another process erased the record meanwhile, this delta has lost its base.
        const base = await inner.get(revision, revision.number - 1, options);
        if (base?.cid !== revision.parent) await rewriteAsSnapshot(revision, options);
      }
      return isStored;
    },

    async list(key, range, options) {
      // If some revisions were pruned while they were being rebuilt, a limit may now reach others.
      for (let attempt = 1; ; attempt++) {
        const rebuilt = await rebuild(inner, () => inner.list(key, range, options), options);
        if (rebuilt.some(({ wasRemoved }) => wasRemoved) && attempt < MAX_LIST_ATTEMPTS) continue;
        return rebuilt.map(({ revision }) => revision);
      }
    },

    async get(key, number, options) {
      const read = async () => {
        const stored = await inner.get(key, number, options);
        return stored ? [stored] : [];
      };
      const [rebuilt] = await rebuild(inner, read, options);
      return rebuilt?.wasRemoved ? undefined : rebuilt?.revision;
    },
  };

  if (inner.storeOnParent) {
    storage.storeOnParent = async (revision, options) => {
      const form = storedFormOf(revision, options);
      inFlight.set(revision.cid, { data: revision.data, form, options });
      const outcome = await form
        .then((stored) => inner.storeOnParent!(stored, options))
        .finally(() => inFlight.delete(revision.cid));
      if (outcome.stored || !outcome.newest) return outcome;
      const [rebuilt] = await rebuild(inner, () => [outcome.newest!], options);
      const [newest] = rebuilt!.wasRemoved
        ? await storage.list(revision, { order: "newest", limit: 1 }, options)
        : [rebuilt!.revision];
      return { stored: false, newest };
    };
  }
  if (inner.replaceTrail) {
    storage.replaceTrail = (revisions, newestCid, options) =>
      inner.replaceTrail!(compactTrail(revisions), newestCid, options);
  }
  if (inner.listTypes) storage.listTypes = inner.listTypes.bind(inner);
  if (inner.storeOnParent || inner.replaceTrail || inner.listTypes) {
    const own: { store: unknown; list: unknown } = { ...storage };
    storage.isUnwrapped = ({ store, list }) =>
      store === own.store && list === own.list && isUnwrapped(inner);
  }
  if (inner.remove) {
    storage.remove = async (key, { before, cid }, options) => {
      if (before === undefined) return inner.remove!(key, {}, options);
      return prune(key, { before, cid }, options);
    };
  }
  if (inner.scan) {
    storage.scan = async function* (hints, options) {
      const size = Math.min(hints.expected ?? CHUNK_SIZE, CHUNK_SIZE);
      for await (const chunk of inChunks(inner.scan!(hints, options), size, lengthWhenRebuilt)) {
        for (const { revision, wasRemoved } of await rebuild(inner, () => chunk, options)) {
          if (!wasRemoved) yield revision;
        }
      }
    };
  }
  if (inner.mayHaveResent) {
    storage.mayHaveResent = (revision) =>
      inner.mayHaveResent!(storedForms.get(revision) ?? revision);
  }
  if (inner.lockRecord) storage.lockRecord = inner.lockRecord.bind(inner);
  if (inner.noteOptions) storage.noteOptions = inner.noteOptions.bind(inner);
  if (inner.transaction) storage.transaction = inner.transaction.bind(inner);
  if (inner.close) storage.close = inner.close.bind(inner);
  return Object.defineProperty(storage, IS_COMPACT, { value: true });
}

/** The stored forms of a whole trail. */
function compactTrail(revisions: StoredRevision[]): StoredRevision[] {
  return revisions.map((revision, index) => {
    const isSnapshot = index === 0 || revision.number === blockStart(revision.number);
    const delta = isSnapshot
      ? undefined
      : deltaIfSmaller(revisions[index - 1]!.data, revision.data);
    return delta ? { ...revision, data: delta } : revision;
  });
}

function deltaIfSmaller(base: string, data: string): string | undefined {
  const delta = deltaOf(base, data);
  return byteLength(delta) < byteLength(data) ? delta : undefined;
}

function lengthWhenRebuilt(stored: StoredRevision): number {
  return lengthOf(stored) + (isDelta(stored.data) ? rebuiltLength(stored.data) : 0);
}

function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}
