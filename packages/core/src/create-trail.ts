import { compilePatch, keepOpaque, RevtrailError, type Change } from "@revtrail/values";
import type { BoundStorage } from "./access/bound-storage.js";
import { about, nameOf } from "./access/keys.js";
import type { WriteOptions } from "./api/call-options.js";
import type { Data, StoreResult } from "./api/revision.js";
import type { Trail } from "./api/trail.js";
import { checkCallback, checkCount, checkFlag, checkOptions, checkTime } from "./config/checks.js";
import { listRevisions } from "./read/list.js";
import type { HistoryContext } from "./scope/context.js";
import type { Key, StoredRevision } from "./storage.js";
import type { Write } from "./write/append.js";
import { prepareContent } from "./write/content.js";
import { resolveOptions, WRITE_OPTIONS } from "./write/options.js";
import { enqueue } from "./write/queue.js";
import { sendWrite } from "./write/write.js";

type MaybeStored = StoredRevision | undefined;

/** The methods of a trail. `api/trail.ts` has their types and documentation. */
export function createTrail(context: HistoryContext, key: Key): Trail {
  const { config, reader } = context;
  const toRevision = (stored: MaybeStored) => stored && reader.revision(stored);
  const unlessDeleted = (stored: MaybeStored) => (stored?.event === "delete" ? undefined : stored);
  /** Data to edit and store again. It needs no codec, and keeps the digests of redacted values. */
  const editableData = (stored: StoredRevision) => reader.decode(stored, "data", keepOpaque);

  function notFound(what: string, number?: number): never {
    throw new RevtrailError("NOT_FOUND", `There is no ${what}.`, about(key, number));
  }

  async function getOrThrow(storage: BoundStorage, number: number): Promise<StoredRevision> {
    return (await storage.get(key, number)) ?? notFound(nameOf(key, number), number);
  }

  /** Appends a revision whose data is made from stored data. Today's field rules apply to it. */
  function writeFromStored(
    call: string,
    event: Write["event"],
    options: WriteOptions,
    makeData: (parent: MaybeStored, storage: BoundStorage) => unknown,
  ): Promise<StoreResult> {
    checkOptions(options, WRITE_OPTIONS, call);
    const scope = context.currentScope();
    const storage = context.bindStorage(scope);
    return sendWrite(context, storage, {
      key,
      event,
      options: resolveOptions(config, scope, options),
      content: async (parent) => prepareContent(config, key, await makeData(parent, storage))(),
    });
  }

  return {
    ...key,

    list: (options = {}) => listRevisions(context, key, options),
    get: async (number) =>
      toRevision(await context.bindStorage().get(key, checkCount("number", number))),
    newest: async () => toRevision(await context.bindStorage().newest(key)),
    oldest: async () => toRevision(await context.bindStorage().oldest(key)),
    current: async () => toRevision(unlessDeleted(await context.bindStorage().newest(key))),
    at: async (date) =>
      toRevision(unlessDeleted(await context.bindStorage().newestAt(key, checkTime("date", date)))),

    async diff(
      from: number,
      to: number,
      options: { using?: (before: Data, after: Data) => Change[] } = {},
    ) {
      checkOptions(options, ["using"], "diff");
      const { using } = options;
      checkCallback("using", using);
      const storage = context.bindStorage();
      const numbers = [checkCount("from", from), checkCount("to", to)];
      const [before, after] = await Promise.all(
        numbers.map(async (number) => (number === 0 ? undefined : getOrThrow(storage, number))),
      );
      if (!using) return reader.changes(before, after);
      const dataOf = (stored: MaybeStored) => (stored ? reader.decode(stored, "data") : {});
      return using(dataOf(before), dataOf(after));
    },

    async patch(operations, options = {}) {
      const applyPatch = compilePatch(operations, config.codecs);
      return writeFromStored("patch", "update", options, (parent) => {
        const current = unlessDeleted(parent);
        if (!current) notFound(`current revision of ${nameOf(key)} to patch`);
        return applyPatch(editableData(current));
      });
    },

    async revert(number, options = {}) {
      checkCount("number", number);
      return writeFromStored("revert", "revert", options, async (_, storage) =>
        editableData(await getOrThrow(storage, number)),
      );
    },

    async markDeleted(options = {}) {
      return writeFromStored("markDeleted", "delete", options, (parent) =>
        editableData(parent ?? notFound(`history of ${nameOf(key)}`)),
      );
    },

    async erase(options = {}) {
      checkOptions(options, ["dryRun"], "erase");
      const dryRun = checkFlag("dryRun", options.dryRun);
      const storage = context.bindStorage();
      storage.requireMethod("erase", "remove");
      const task = () => (dryRun ? countRevisions(storage, key) : storage.remove("erase", key, {}));
      return context.track(storage, enqueue(storage, key, task));
    },
  };
}

/** Counts by the numbers at the two ends. It checks nothing, as a damaged trail can be erased too. */
async function countRevisions(storage: BoundStorage, key: Key): Promise<number> {
  const unchecked = storage.withCheck(() => {});
  const oldest = await unchecked.oldest(key);
  const newest = await unchecked.newest(key);
  return oldest && newest ? newest.number - oldest.number + 1 : 0;
}
