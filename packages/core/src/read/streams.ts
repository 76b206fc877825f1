import { RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import { about, nameOf } from "../access/keys.js";
import type { ProgressOptions } from "../api/call-options.js";
import type { Key, Range, StoredRevision } from "../storage.js";

// For the packages that work through many revisions.

/** A chunk is full once its data has this many characters. */
const MAX_CHUNK_CHARACTERS = 8 * 1024 * 1024;

/** Yields up to `size` revisions at a time, and fewer when they are large. */
export async function* inChunks<Item extends StoredRevision>(
  source: AsyncIterable<Item>,
  size: number,
): AsyncGenerator<Item[]> {
  let chunk: Item[] = [];
  let characters = 0;
  for await (const item of source) {
    chunk.push(item);
    characters += String(item.data).length; // a damaged revision may hold anything
    if (chunk.length < size && characters < MAX_CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = [];
    characters = 0;
  }
  if (chunk.length > 0) yield chunk;
}

/** Yields the same items, reports each to `onProgress`, and throws once `signal` is aborted. */
export async function* withProgress<Item>(
  source: Iterable<Item> | AsyncIterable<Item>,
  { onProgress, signal }: ProgressOptions,
): AsyncGenerator<Item, void, undefined> {
  signal?.throwIfAborted();
  let done = 0;
  for await (const item of source) {
    signal?.throwIfAborted();
    yield item;
    onProgress?.({ done: ++done });
  }
}

/** Yields one record's revisions from one end to the other. It reads `limit` at a time. */
export async function* walkTrail(
  storage: BoundStorage,
  key: Key,
  firstPage: Range & { limit: number },
): AsyncGenerator<StoredRevision, void> {
  const isDescending = firstPage.order === "newest";
  let range = firstPage;
  while (true) {
    const page = await storage.list(key, range);
    yield* page;
    if (page.length < range.limit) return;

    const last = page.at(-1)!.number;
    const hasAdvanced = isDescending
      ? last < (range.before ?? Infinity)
      : last > (range.after ?? 0);
    if (!hasAdvanced) {
      const message = `The storage lists ${nameOf(key, last)} out of order.`;
      throw new RevtrailError("CORRUPT", message, about(key, last));
    }
    range = isDescending ? { ...range, before: last } : { ...range, after: last };
  }
}
