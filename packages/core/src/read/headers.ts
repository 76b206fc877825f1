import { BoundStorage } from "../access/bound-storage.js";
import type { Key, Range, StoredRevision } from "../storage.js";

/** Holding a text of this length by accident does no harm. */
const SHORT_DATA_LENGTH = 16 * 1024;

/** Returns a copy of a revision with empty `data`. Data that is not text is damage, and stays. */
export function withoutData(stored: StoredRevision): StoredRevision {
  if (typeof stored.data !== "string") return stored;
  const header = { ...stored, data: "" };
  // A storage may have sliced the other fields out of one text with the data. A slice keeps that
  // whole text in memory, but a clone does not.
  return stored.data.length > SHORT_DATA_LENGTH ? structuredClone(header) : header;
}

/**
 * A storage whose reads of one record drop the `data` of each revision as soon as it is checked.
 * It is for a caller that makes hundreds of reads at once, and needs only numbers, times and ids.
 */
export class HeaderStorage extends BoundStorage {
  constructor(private readonly full: BoundStorage) {
    super(full.adapter, full.storageOptions, full.transaction);
  }

  override async list(key: Key, range: Range): Promise<StoredRevision[]> {
    return (await this.full.list(key, range)).map(withoutData);
  }

  override async get(key: Key, number: number): Promise<StoredRevision | undefined> {
    const stored = await this.full.get(key, number);
    return stored && withoutData(stored);
  }
}
