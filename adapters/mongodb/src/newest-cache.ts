import type { StoredRevision } from "@revtrail/core";

const LIFETIME_MS = 2000;
const CAPACITY = 100_000;

/** What a read found. `newest` is undefined if the record had no revision. */
interface Entry {
  newest: Pick<StoredRevision, "number" | "cid"> | undefined;
}

/**
 * The newest revision that was just read for each record. Core reads it right before it writes, so
 * the write can skip its own read. A stale entry does no harm, because the insert then fails.
 */
export class NewestCache {
  private readonly entries = new Map<string, Entry>();
  private clearedAt = 0;

  set(record: string, newest: Entry["newest"]): void {
    this.clearIfDue();
    this.entries.set(record, { newest: newest && { number: newest.number, cid: newest.cid } });
  }

  /** Returns the entry and removes it, so that each is used only once. */
  take(record: string): Entry | undefined {
    this.clearIfDue();
    const entry = this.entries.get(record);
    this.entries.delete(record);
    return entry;
  }

  private clearIfDue(): void {
    const now = Date.now();
    const isFresh = Math.abs(now - this.clearedAt) < LIFETIME_MS; // the clock may be set back
    if (isFresh && this.entries.size < CAPACITY) return;
    this.entries.clear();
    this.clearedAt = now;
  }
}
