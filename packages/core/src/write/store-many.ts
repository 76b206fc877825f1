import { RevtrailError } from "@revtrail/values";
import { BoundStorage } from "../access/bound-storage.js";
import { keyText } from "../access/keys.js";
import type { StoreManyOptions } from "../api/call-options.js";
import type { Data, StoreResult } from "../api/revision.js";
import {
  checkCallback,
  checkFlag,
  checkOptions,
  checkProgressOptions,
  invalidArgument,
  PROGRESS_OPTIONS,
} from "../config/checks.js";
import type { HistoryContext } from "../scope/context.js";
import { finishAll } from "../scope/pending.js";
import { mergeScopes } from "../scope/scope.js";
import type { StoredRevision } from "../storage.js";
import { append, type Write } from "./append.js";
import { resolveOptions, STORE_OPTIONS } from "./options.js";
import { enqueue } from "./queue.js";
import { prepareWrite } from "./write.js";

const OPTIONS = [...STORE_OPTIONS, ...PROGRESS_OPTIONS, "each", "dryRun"];
/**
 * Enough to fill the adapters' batches. A write that has not started holds no parent in memory, and
 * can still be called off.
 */
const MAX_RUNNING_WRITES = 128;

/** After a failure no further write starts, and the call rejects once none is running. */
export async function storeMany(
  context: HistoryContext,
  records: Iterable<Data>,
  options: StoreManyOptions,
): Promise<StoreResult[]> {
  checkOptions(options, OPTIONS, "storeMany");
  checkProgressOptions(options);
  const { onProgress, signal } = options;
  const dryRun = checkFlag("dryRun", options.dryRun);
  signal?.throwIfAborted();
  const storage = context.bindStorage();
  const writes = prepareWrites(context, records, options);

  const target = dryRun ? dryRunOn(storage) : storage;
  const limit = concurrencyLimit(MAX_RUNNING_WRITES);
  const progress = { done: 0, changed: 0, total: writes.length };
  const errors: unknown[] = [];

  async function appendUnlessStopped(write: Write, index: number): Promise<StoreResult> {
    if (errors.length > 0) throw errors[0];
    try {
      signal?.throwIfAborted();
      const result = await append(context, target, write);
      progress.done++;
      if (result.changed) progress.changed++;
      onProgress?.({ ...progress });
      return result;
    } catch (error) {
      errors.push(withIndex(error, index));
      throw error;
    }
  }
  // All are queued at once, so that a later call on one of these records comes after them.
  return finishAll(
    writes.map((write, index) => {
      const task = () => limit(() => appendUnlessStopped(write, index));
      return context.track(storage, enqueue(storage, write.key, task));
    }),
  );
}

function prepareWrites(
  context: HistoryContext,
  records: Iterable<Data>,
  options: StoreManyOptions,
): Write[] {
  if (!(Symbol.iterator in Object(records))) throw invalidArgument("records", "a list");
  const { each } = options;
  checkCallback("each", each);
  const scope = mergeScopes(context.currentScope(), options);
  // Records that have no options of their own all get the same time.
  const common = each ? undefined : resolveOptions(context.config, scope, options);

  return Array.from(records, (record, index) => {
    try {
      if (!each) return prepareWrite(context.config, record, options, common!);
      const own = each(record, index);
      checkOptions(own, STORE_OPTIONS, "each");
      const defined = Object.entries(own).filter(([, value]) => value !== undefined);
      const merged = { ...options, ...Object.fromEntries(defined) };
      const resolved = resolveOptions(context.config, scope, merged);
      return prepareWrite(context.config, record, merged, resolved);
    } catch (error) {
      throw withIndex(error, index);
    }
  });
}

/** Says which record caused the error. A failure of the storage is no record's fault. */
function withIndex(error: unknown, index: number): unknown {
  const isAboutRecord = error instanceof RevtrailError && error.code !== "STORAGE";
  return isAboutRecord ? Object.assign(error, { index }) : error;
}

/** A storage for `append` that keeps new revisions in memory, on top of the real ones. */
function dryRunOn(real: BoundStorage): BoundStorage {
  const newest = new Map<string, StoredRevision>();
  return new BoundStorage({
    async store(revision) {
      newest.set(keyText(revision), revision);
      return true;
    },
    // `append` lists nothing but the newest revision.
    async list(key, range) {
      const revision = newest.get(keyText(key));
      return revision ? [revision] : real.list(key, range);
    },
    get: (key, number) => real.get(key, number),
  });
}

/** Returns a function that runs at most `maximum` tasks at once, and the others in call order. */
function concurrencyLimit(maximum: number) {
  const waiting: (() => void)[] = [];
  let next = 0; // an index, because `shift` is slow on a long array
  let running = 0;
  return async <Result>(task: () => Promise<Result>): Promise<Result> => {
    if (running < maximum) running++;
    else await new Promise<void>((start) => waiting.push(start));
    try {
      return await task();
    } finally {
      if (next < waiting.length) waiting[next++]!();
      else running--;
    }
  };
}
