import type { StoredRevision } from "../storage.js";

/** For all storages together, because an app may have one for each of hundreds of tenants. */
const MAX_BYTES = 16 * 1024 * 1024;
/** A larger revision is not kept. Sending it on a wrong guess would cost far more than a read. */
const MAX_REVISION_BYTES = 256 * 1024;
/** A generous figure for an entry's objects, its name, and the revision's short fields. */
const ENTRY_BYTES = 1024;

export interface Recent {
  revision: StoredRevision;
  /** Another writer changed the record between this process's last two writes to it. */
  hasOtherWriters: boolean;
}

/** The revision that this process last wrote to each record. The oldest are dropped first. */
export class RecentRevisions {
  private readonly entries = new Map<string, Recent & { bytes: number }>();
  private bytes = 0;

  get(name: string): Recent | undefined {
    return this.entries.get(name);
  }

  set(name: string, { revision, hasOtherWriters }: Recent): void {
    this.delete(name);
    const bytes = bytesOf(revision);
    if (bytes > MAX_REVISION_BYTES) return;
    this.entries.set(name, { revision, hasOtherWriters, bytes });
    this.bytes += bytes;
    if (this.bytes > MAX_BYTES) this.dropOldest();
  }

  delete(name: string): void {
    this.bytes -= this.entries.get(name)?.bytes ?? 0;
    this.entries.delete(name);
  }

  /** Drops a tenth at a time, because each walk over a Map also steps over its deleted entries. */
  private dropOldest(): void {
    for (const name of this.entries.keys()) {
      if (this.bytes <= MAX_BYTES * 0.9) return;
      this.delete(name);
    }
  }
}

/** At most two bytes for each character. */
function bytesOf({ type, id, actor, origin, fields, meta, data }: StoredRevision): number {
  const texts = [type, id, type, id, actor ?? "", origin ?? "", meta, data];
  const add = (sum: number, text: string) => sum + 32 + 2 * text.length;
  return fields.reduce(add, texts.reduce(add, ENTRY_BYTES));
}
