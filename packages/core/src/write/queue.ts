import { isPlainObject, RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import { isOutage } from "../access/outage.js";
import type { Key, Storage } from "../storage.js";

/**
 * The last task in a record's queue. It resolves when that task has finished. If the task met an
 * outage, it resolves with the error, and the tasks behind it fail with that too.
 */
type Tail = Promise<RevtrailError | undefined>;

const queuesByStorage = new WeakMap<Storage, Map<string, Tail>>();

/** Runs the tasks for one record one at a time, in the order of the calls. */
export function enqueue<Result>(
  { adapter, storageOptions }: BoundStorage,
  key: Key,
  task: () => Promise<Result>,
): Promise<Result> {
  const queues = queuesByStorage.get(adapter) ?? new Map<string, Tail>();
  queuesByStorage.set(adapter, queues);
  // Calls with other storage options get another queue, as they may be in another transaction.
  // Otherwise a write that waits for a transaction's lock would block that transaction's next write.
  const name = `${key.type}\0${key.id}\0${identityOf(storageOptions)}`;

  let startedAt = -Infinity; // stays so for a task that fails with an earlier task's outage
  function start(outage?: RevtrailError): Promise<Result> {
    if (outage) throw outage;
    startedAt = performance.now();
    return task();
  }
  function finish(error?: unknown): RevtrailError | undefined {
    if (queues.get(name) === tail) queues.delete(name);
    const storageFailed = error instanceof RevtrailError && error.code === "STORAGE";
    return storageFailed && isOutage(startedAt) ? error : undefined;
  }

  const previous = queues.get(name);
  const result = previous ? previous.then(start) : start();
  const tail: Tail = result.then(() => finish(), finish);
  queues.set(name, tail);
  return result;
}

/** The same text for storage options that hold the same things, such as two `{ client }`. */
function identityOf(options: unknown): string {
  if (options === undefined) return "";
  const values = isPlainObject(options) ? Object.values(options) : [options];
  return values.map(idOfValue).join();
}

const objectIds = new WeakMap<object, number>();
let lastObjectId = 0;

function idOfValue(value: unknown): string {
  const isPrimitive = Object(value) !== value;
  if (isPrimitive) return String(value);
  if (!objectIds.has(value as object)) objectIds.set(value as object, ++lastObjectId);
  return `#${objectIds.get(value as object)}`;
}
