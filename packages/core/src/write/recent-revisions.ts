import type { RememberedRevision } from "./fingerprints.js";

/** For all storages together, because an app may have one for each of hundreds of tenants. */
const MAX_BYTES = 16 * 1024 * 1024;
/** A larger revision is not kept. Sending it on a wrong guess would cost far more than a read. */
const MAX_REVISION_BYTES = 384 * 1024;
// Generous figures for an entry, a revision's objects and short fields, and a string's header.
const ENTRY_BYTES = 384;
const REVISION_BYTES = 1536;
const TEXT_BYTES = 32;

/** What this process last wrote to a record. */
export interface Recent {
  cid: string;
  /** Only if it is worth a guess. Without it, `cid` shows whether a guess would have been right. */
  revision: RememberedRevision | undefined;
}

/** A Map that is bounded by bytes. The oldest entries are dropped first. */
export class RecentRevisions {
  private readonly entries = new Map<string, Recent & { bytes: number }>();
  private bytes = 0;

  get(name: string): Recent | undefined {
    return this.entries.get(name);
  }

  set(name: string, { cid, revision }: Recent): void {
    const revisionBytes = revision ? bytesOf(revision) : 0;
    if (revisionBytes > MAX_REVISION_BYTES) return this.set(name, { cid, revision: undefined });
    const bytes = addText(ENTRY_BYTES + revisionBytes, name);
    this.delete(name);
    this.entries.set(name, { cid, revision, bytes });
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

/** A character takes at most two bytes. */
const addText = (bytes: number, text: string) => bytes + TEXT_BYTES + 2 * text.length;

function bytesOf(revision: RememberedRevision): number {
  const { type, id, actor, origin, fields, meta, data, fingerprints } = revision;
  const texts = [type, id, actor ?? "", origin ?? "", meta, data];
  let bytes = fields.reduce(addText, texts.reduce(addText, REVISION_BYTES));
  // A fingerprint takes one byte for each character.
  for (const [key, fingerprint] of fingerprints ?? []) {
    bytes = addText(bytes, key) + 3 * TEXT_BYTES + fingerprint.length;
  }
  return bytes;
}
