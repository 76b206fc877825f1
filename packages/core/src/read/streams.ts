import type { ProgressOptions } from "../api/call-options.js";
import type { StoredRevision } from "../storage.js";

// For the packages that work through many revisions.

/** A chunk or a page is full once its revisions have this many characters. */
export const MAX_CHUNK_CHARACTERS = 8 * 1024 * 1024;

/** About how many characters a revision holds. */
export function lengthOf({ data, meta, fields }: StoredRevision): number {
  // A damaged revision may hold anything.
  return String(data).length + String(meta).length + String(fields).length;
}

/** Yields up to `size` revisions at a time, and fewer when `weigh` finds them large. */
export async function* inChunks<Item extends StoredRevision>(
  source: AsyncIterable<Item>,
  size: number,
  weigh: (item: Item) => number = lengthOf,
): AsyncGenerator<Item[]> {
  let chunk: Item[] = [];
  let characters = 0;
  for await (const item of source) {
    chunk.push(item);
    characters += weigh(item);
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
