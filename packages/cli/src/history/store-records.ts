import { RevtrailError, type History, type StoreManyOptions } from "@revtrail/entry";
import { explainAt } from "../explain.js";
import type { Version, Versions } from "../input/versions.js";
import { NumberTable } from "./number-table.js";

/**
 * About how many versions go into one call to `storeMany`. That is enough for their writes to share
 * queries. The call holds an encoded copy of each, so a larger batch would only use more memory.
 */
const BATCH_SIZE = 256;
/** How many versions are in memory at a time, and how many characters they may have together. */
const MAX_VERSIONS = 64 * BATCH_SIZE;
const MAX_LENGTH = 4 * 1024 * 1024;

/** After a failure no further write starts, so no record skips a version. */
export async function storeVersions(
  history: History,
  versions: Versions,
  onProgress: (isChanged: boolean) => void,
): Promise<void> {
  const part = new Part();
  for (const version of versions) {
    part.add(version);
    if (part.isFull(MAX_VERSIONS)) await storeInRounds(history, part.take(), onProgress);
  }
  await storeInRounds(history, part.take(), onProgress);
}

/**
 * Makes every check that `storeVersions` would, but writes nothing.
 *
 * A dry run remembers a record's earlier versions only within one call. So a batch repeats each
 * record's last version that made a revision, and the next is checked against the right parent.
 */
export async function checkVersions(
  history: History,
  versions: Versions,
  onProgress: () => void,
): Promise<void> {
  const parentOffsets = new NumberTable();
  const part = new Part();

  async function check(records: Version[][]): Promise<void> {
    const batch = records.flat();
    const results = await storeBatch(history, batch, { dryRun: true });
    batch.forEach(({ key, offset, options }, index) => {
      const isRepeated = options.force;
      if (isRepeated) return;
      if (results[index]!.changed) parentOffsets.set(key, offset);
      onProgress();
    });
  }

  for (const version of versions) {
    const parentOffset = part.hasRecord(version.key) ? undefined : parentOffsets.get(version.key);
    if (parentOffset !== undefined) {
      const parent = versions.at(parentOffset);
      // Without `force`, it would make no revision if it equals the newest one in the storage.
      part.add({ ...parent, options: { ...parent.options, force: true } });
    }
    part.add(version);
    if (part.isFull(BATCH_SIZE)) await check(part.take());
  }
  await check(part.take());
}

/** A part of the input that is small enough to keep in memory, grouped by record. */
class Part {
  private readonly versionsByKey = new Map<string, Version[]>();
  private count = 0;
  private length = 0;

  add(version: Version): void {
    if (!this.hasRecord(version.key)) this.versionsByKey.set(version.key, []);
    this.versionsByKey.get(version.key)!.push(version);
    this.count++;
    this.length += version.length;
  }

  hasRecord(key: string): boolean {
    return this.versionsByKey.has(key);
  }

  isFull(maxCount: number): boolean {
    return this.count >= maxCount || this.length >= MAX_LENGTH;
  }

  /** Empties the part, and returns the versions of each record, oldest first. */
  take(): Version[][] {
    const records = [...this.versionsByKey.values()];
    this.versionsByKey.clear();
    this.count = 0;
    this.length = 0;
    return records;
  }
}

/**
 * Stores every record's first version, then every second one, and so on. The versions of one record
 * must wait for each other, so a batch gains nothing from having two of them.
 */
async function storeInRounds(
  history: History,
  records: Version[][],
  onProgress: (isChanged: boolean) => void,
): Promise<void> {
  let unfinished = records;
  for (let round = 0; unfinished.length > 0; round++) {
    for (const batch of slices(unfinished.map((versions) => versions[round]!))) {
      let changedSoFar = 0;
      await storeBatch(history, batch, {
        onProgress({ changed }) {
          onProgress(changed > changedSoFar);
          changedSoFar = changed;
        },
      });
    }
    unfinished = unfinished.filter((versions) => versions.length > round + 1);
  }
}

function* slices(versions: Version[]): Generator<Version[]> {
  for (let start = 0; start < versions.length; start += BATCH_SIZE)
    yield versions.slice(start, start + BATCH_SIZE);
}

export async function storeBatch(history: History, batch: Version[], options: StoreManyOptions) {
  const records = batch.map(({ record }) => record);
  const each = (_: unknown, index: number) => batch[index]!.options;
  try {
    return await history.storeMany(records, { ...options, each });
  } catch (error) {
    const index = error instanceof RevtrailError ? error.index : undefined;
    throw index === undefined ? error : explainAt(batch[index]!.place, error);
  }
}
