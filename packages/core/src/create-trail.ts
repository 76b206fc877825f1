import { compilePatch, RevtrailError, type Change } from "@revtrail/values";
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
import { redact } from "./write/redact.js";
import { revertContent } from "./write/revert.js";
import { sendWrite } from "./write/write.js";

type MaybeStored = StoredRevision | undefined;

/** The methods of a trail. `api/trail.ts` has their types and documentation. */
export function createTrail(context: HistoryContext, key: Key): Trail {
  const { config, reader } = context;
  const toRevision = (stored: MaybeStored) => stored && reader.revision(stored);
  const unlessDeleted = (stored: MaybeStored) => (stored?.event === "delete" ? undefined : stored);

  function notFound(what: string, number?: number): never {
    throw new RevtrailError("NOT_FOUND", `There is no ${what}.`, about(key, number));
  }

  async function getOrThrow(storage: BoundStorage, number: number): Promise<StoredRevision> {
    return (await storage.get(key, number)) ?? notFound(nameOf(key, number), number);
  }

  /** Content that is made from stored data. Today's field rules apply to it. */
  function fromStored(makeData: (parent: MaybeStored) => unknown): Write["content"] {
    return async (parent, storage) =>
      prepareContent(config, key, await makeData(parent))(parent, storage);
  }

  function write(
    call: string,
    event: Write["event"],
    options: WriteOptions,
    content: Write["content"],
  ): Promise<StoreResult> {
    checkOptions(options, WRITE_OPTIONS, call);
    const scope = context.currentScope();
    const storage = context.bindStorage(scope);
    return sendWrite(context, storage, {
      key,
      event,
      content,
      options: resolveOptions(config, scope, options),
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
      const patch = compilePatch(operations, config, config.rulesFor(key.type).privacy);
      const content = fromStored(async (parent) => {
        const current = unlessDeleted(parent);
        if (!current) notFound(`current revision of ${nameOf(key)} to patch`);
        return patch.apply(reader.editableData(current));
      });
      return write("patch", "update", options, async (parent, storage) => {
        await redact(config, key, patch.secrets, parent, storage);
        return content(parent, storage);
      });
    },

    async revert(number, options = {}) {
      checkCount("number", number);
      return write("revert", "revert", options, async (parent, storage) => {
        const target = await getOrThrow(storage, number);
        return revertContent(context, target, parent ?? target, storage);
      });
    },

    async markDeleted(options = {}) {
      checkOptions(options, [...WRITE_OPTIONS, "data"], "markDeleted");
      const { data, ...writeOptions } = options;
      const content =
        data === undefined
          ? fromStored((parent) =>
              reader.editableData(
                parent ?? notFound(`history of ${nameOf(key)}. Pass its last \`data\``),
              ),
            )
          : prepareContent(config, key, data);
      return write("markDeleted", "delete", writeOptions, content);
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
