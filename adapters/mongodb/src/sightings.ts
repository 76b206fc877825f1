const LIFETIME_MS = 2000;
const CAPACITY = 100_000;

/**
 * The newest number that was just read for each record. Core reads it right before it writes, so the
 * write can skip its own look. One that is out of date does no harm: the next number is then taken.
 */
export class Sightings {
  private readonly numbers = new Map<string, number>();
  private since = 0;

  note(record: string, number: number): void {
    this.expire();
    this.numbers.set(record, number);
  }

  /** Each is good for one use. */
  take(record: string): number | undefined {
    this.expire();
    const number = this.numbers.get(record);
    this.numbers.delete(record);
    return number;
  }

  private expire(): void {
    const now = Date.now();
    if (Math.abs(now - this.since) < LIFETIME_MS && this.numbers.size < CAPACITY) return;
    this.numbers.clear();
    this.since = now;
  }
}
