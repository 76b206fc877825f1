const LIFETIME_MS = 2000;
const CAPACITY = 100_000;

/**
 * The newest number that was just read for each record. Core reads it right before it writes, so
 * the write can skip its own read. A stale number does no harm: the number after it is then taken,
 * and `_id` refuses the write.
 */
export class NumberCache {
  private readonly numbers = new Map<string, number>();
  private clearedAt = 0;

  set(record: string, number: number): void {
    this.clearIfDue();
    this.numbers.set(record, number);
  }

  /** Returns the cached number and removes it, so that each is used only once. */
  take(record: string): number | undefined {
    this.clearIfDue();
    const number = this.numbers.get(record);
    this.numbers.delete(record);
    return number;
  }

  private clearIfDue(): void {
    const now = Date.now();
    const isFresh = Math.abs(now - this.clearedAt) < LIFETIME_MS; // the clock may be set back
    if (isFresh && this.numbers.size < CAPACITY) return;
    this.numbers.clear();
    this.clearedAt = now;
  }
}
