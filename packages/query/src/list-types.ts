import { RevtrailError, type History } from "@revtrail/core";
import { contextOf, isUnwrapped, scanStorage, type BoundStorage } from "@revtrail/core/internal";

/**
 * Returns each type that has a revision, sorted. The built-in adapters answer from an index. With a
 * storage that has only `scan`, this reads the whole history.
 *
 * @example
 * ```ts
 * import { createHistory, listTypes } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1 }, { type: "Order" });
 * await history.store({ id: 1 }, { type: "Line" });
 * console.log(await listTypes(history)); // → [ "Line", "Order" ]
 * ```
 */
export async function listTypes<Types>(history: History<Types, unknown>): Promise<string[]> {
  const context = contextOf(history);
  const storage = context.bindStorage();
  const canAsk = storage.adapter.listTypes !== undefined && isUnwrapped(storage.adapter);
  const types = await context.track(storage, canAsk ? askStorage(storage) : scanForTypes(storage));
  return [...new Set(types)].sort();
}

async function askStorage(storage: BoundStorage): Promise<Iterable<string>> {
  const types = await storage.send(() => storage.adapter.listTypes!(storage.storageOptions));
  if (Array.isArray(types) && types.every((type) => typeof type === "string")) return types;
  throw new RevtrailError(
    "STORAGE",
    "The storage failed: `listTypes` must return a list of texts.",
  );
}

async function scanForTypes(storage: BoundStorage): Promise<Iterable<string>> {
  const types = new Set<string>();
  for await (const { type } of scanStorage(storage, "listTypes", { order: "newest" }))
    types.add(type);
  return types;
}
