import type { Connection } from "./connection.js";
import { nameOf, RevtrailError } from "./errors.js";
import type { Key, Range, StoredRevision } from "./storage.js";

/** A chunk is closed once its data has this many characters. */
const FULL_WEIGHT = 8 * 1024 * 1024;

/** Up to `size` revisions at a time, and fewer when they are large. */
export async function* inChunks<Item extends StoredRevision>(
  source: AsyncIterable<Item>,
  size: number,
): AsyncGenerator<Item[]> {
  let chunk: Item[] = [];
  let weight = 0;
  for await (const item of source) {
    weight += String(item.data).length;
    if (chunk.push(item) < size && weight < FULL_WEIGHT) continue;
    yield chunk;
    [chunk, weight] = [[], 0];
  }
  if (chunk.length > 0) yield chunk;
}

/** A record's revisions from one end to the other, read `limit` at a time. */
export async function* walk(
  connection: Connection,
  key: Key,
  first: Range & { limit: number },
): AsyncGenerator<StoredRevision, void> {
  const bound = first.order === "newest" ? "before" : "after";
  for (let range = first; ;) {
    const page = await connection.list(key, range);
    yield* page;
    if (page.length < range.limit) return;
    const last = page.at(-1)!.number;
    const advanced =
      bound === "before" ? last < (range.before ?? Infinity) : last > (range.after ?? 0);
    if (!advanced)
      throw new RevtrailError("CORRUPT", `The storage lists ${nameOf(key, last)} out of order.`);
    range = { ...range, [bound]: last };
  }
}
