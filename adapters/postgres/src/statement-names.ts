import { createHash } from "node:crypto";

/**
 * The server keeps a prepared statement's plan, and a plan made for a nearly empty table reads the
 * whole table. So each statement gets a new name, and with it a new plan, after this many rows.
 */
const REPLAN_AFTER_ROWS = [100, 1000];

/** Names the prepared statements of one storage. */
export class StatementNames {
  private readonly hashes = new Map<string, string>();
  private insertedRows = 0;

  countRows(count: number): void {
    this.insertedRows += count;
  }

  /** Made from the text: behind a pooler, another process may have prepared the same name. */
  nameOf(text: string): string {
    let hash = this.hashes.get(text);
    if (hash === undefined) {
      hash = createHash("sha256").update(text).digest("hex").slice(0, 24);
      this.hashes.set(text, hash);
    }
    const stage = REPLAN_AFTER_ROWS.find((rows) => this.insertedRows < rows) ?? 0;
    return `revtrail_${hash}_${stage}`;
  }
}
