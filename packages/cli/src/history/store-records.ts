import { RevtrailError, type History, type StoreManyOptions } from "@revtrail/entry";
import { explainAt } from "../explain.js";
import type { Place } from "../failure.js";
import type { Entry } from "../input/entries.js";

/** One version of a record, and where it was read. */
export interface Version extends Entry {
  place: Place;
}

/**
 * About how many versions go into one call to `storeMany`. That is enough for their writes to share
 * queries. The call holds an encoded copy of each, so a larger batch would only use more memory.
 */
const BATCH_SIZE = 256;

/**
 * Stores every record's first version, then every second one, and so on. The versions of one record
 * must wait for each other, so a batch gains nothing from having two of them.
 * After a failure no further write starts, so no record skips a version.
 *
 * @param records The versions of each record, oldest first.
 */
export async function storeRecords(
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

/**
 * Makes every check that `storeRecords` would, but writes nothing. A dry run remembers a record's
 * earlier versions only within one call, so a batch is made of whole records.
 */
export async function checkRecords(
  history: History,
  records: Version[][],
  onProgress: () => void,
): Promise<void> {
  let batch: Version[] = [];
  for (const versions of records) {
    if (versions.length > BATCH_SIZE) await checkLongRecord(history, versions, onProgress);
    else batch.push(...versions);
    if (batch.length < BATCH_SIZE) continue;
    await storeBatch(history, batch, { dryRun: true, onProgress });
    batch = [];
  }
  await storeBatch(history, batch, { dryRun: true, onProgress });
}

/**
 * Checks a record that is too long for one batch. Each batch starts by repeating the last version
 * that made a revision, so that the next version is checked against the right parent.
 */
async function checkLongRecord(history: History, versions: Version[], onProgress: () => void) {
  let repeated: Version[] = [];
  for (const slice of slices(versions)) {
    const batch = [...repeated, ...slice];
    const results = await storeBatch(history, batch, { dryRun: true });
    slice.forEach(() => onProgress());
    const parent = batch.findLast((_, index) => results[index]!.changed);
    // Without `force`, it would make no revision if it equals the newest one in the storage.
    if (parent) repeated = [{ ...parent, options: { ...parent.options, force: true } }];
  }
}

function* slices(versions: Version[]): Generator<Version[]> {
  for (let start = 0; start < versions.length; start += BATCH_SIZE)
    yield versions.slice(start, start + BATCH_SIZE);
}

async function storeBatch(history: History, batch: Version[], options: StoreManyOptions) {
  const records = batch.map(({ record }) => record);
  const each = (_: unknown, index: number) => batch[index]!.options;
  try {
    return await history.storeMany(records, { ...options, each });
  } catch (error) {
    const index = error instanceof RevtrailError ? error.index : undefined;
    throw index === undefined ? error : explainAt(batch[index]!.place, error);
  }
}
