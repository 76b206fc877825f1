// A baseline takes no locks. It reads some rows, records every entry that has been committed by
// then, and only then records those rows. A row that has changed since the baseline began has
// brought its earlier state along in its entry, so the recorder skips it here.
import type { ScanHints, StoredRevision } from "@revtrail/core";
import {
  asStorageError,
  capturePositionOf,
  comparePositions,
  inChunks,
  scanStorage,
} from "@revtrail/core/internal";
import { RevtrailError } from "@revtrail/values";
import { missingRuleError } from "../rules.js";
import type { Baseline, BaselineProgress, BaselineStep, Row, Table } from "../source.js";
import { baselineChange, isPermanent, setAsideError, type Change } from "./changes.js";
import { drain } from "./drain.js";
import type { Job } from "./job.js";

const REVISIONS_PER_STEP = 1000;

/** What a step has read: rows to record, or to mark as deleted. */
interface Chunk {
  rows: Row[];
  event: Change["event"];
  progress: BaselineProgress | undefined;
}

/** Does one step of a table's baseline, and records the waiting entries. Yields counts. */
export async function* advanceBaseline(job: Job, table: Table): AsyncGenerator<number> {
  const { type, rules } = table;
  const baseline = table.baseline!;
  let chunk: Chunk;
  try {
    const ruleError = missingRuleError(job.context.config, type, rules);
    if (ruleError) throw ruleError;
    const read = baseline.progress?.stage === "deleted" ? findDeletedRows : readRows;
    chunk = await read(job, type, baseline);
  } catch (error) {
    yield* drain(job); // a table that cannot be read must not hold up the entries
    throw error;
  }
  yield* drain(job);

  const { rows, event, progress } = chunk;
  const changes: Change[] = [];
  const failed: BaselineStep["failed"] = [];
  for (const row of rows) {
    try {
      changes.push(baselineChange(type, baseline, row, event));
    } catch (cause) {
      failed.push({ id: null, error: setAsideError(type, undefined, asStorageError(cause)) });
    }
  }
  await job.record(changes);
  for (const { key, error } of changes) {
    if (error && !isPermanent(error)) throw error;
    if (error) failed.push({ id: key.id, error: setAsideError(type, key, error) });
  }

  const notesIds = progress?.stage === "rows" && progress.hasOlderRevisions;
  const seenIds = notesIds ? changes.map(({ key }) => key.id) : [];
  await job.source.saveBaseline(type, baseline, { progress, seenIds, failed });
  for (const { error } of failed) job.report(error);
  yield rows.length;
}

async function readRows(job: Job, type: string, baseline: Baseline): Promise<Chunk> {
  const earlier = baseline.progress?.stage === "rows" ? baseline.progress : undefined;
  // The first step reads no rows. It only records the entries from before the baseline.
  if (!earlier) return { rows: [], event: "update", progress: { stage: "rows", rowCount: 0 } };

  const hasOlderRevisions = earlier.hasOlderRevisions ?? (await hasOlder(job, type, baseline));
  const { rows, after } = await job.source.readRows(type, earlier.after);
  const rowCount = earlier.rowCount + rows.length;

  let progress: BaselineProgress | undefined;
  if (rows.length > 0) progress = { stage: "rows", after, rowCount, hasOlderRevisions };
  else if (hasOlderRevisions) progress = { stage: "deleted" };
  return { rows, event: "update", progress };
}

async function hasOlder(job: Job, type: string, baseline: Baseline): Promise<boolean> {
  if (job.storage.adapter.scan) return (await olderRevisions(job, type, baseline, 1)).length > 0;
  if (baseline.isRepeat) {
    const message =
      `The new baseline of ${type} cannot mark the records whose rows have gone as deleted, ` +
      "because the storage has no `scan`.";
    job.report(new RevtrailError("UNSUPPORTED", message));
  }
  return false;
}

/** Finds records that are older than the baseline, and whose rows it has not seen. */
async function findDeletedRows(job: Job, type: string, baseline: Baseline): Promise<Chunk> {
  const revisions = await olderRevisions(job, type, baseline, REVISIONS_PER_STEP);
  // The first time, the type may have records that the app has stored under other ids.
  const candidates = revisions.filter(
    (revision) => revision.event !== "delete" && (baseline.isRepeat || capturePositionOf(revision)),
  );
  const ids = [...new Set(candidates.map(({ id }) => id))];
  const rows = (await job.source.unseenIds(type, baseline, ids)).map((id) => ({ id }));

  const last = revisions.at(-1);
  const after = last && { at: last.at, number: last.number, cid: last.cid };
  return { rows, event: "delete", progress: after && { stage: "deleted", after } };
}

/** The type's next revisions from before the baseline. None means that there are no more. */
async function olderRevisions(
  { storage }: Job,
  type: string,
  { startedAt, progress }: Baseline,
  limit: number,
): Promise<StoredRevision[]> {
  const after = progress?.stage === "deleted" ? progress.after : undefined;
  const hints: ScanHints = { type, order: "oldest", until: startedAt, expected: limit };
  if (after) hints.after = after;

  // A storage may ignore any hint but the order.
  async function* matching(): AsyncGenerator<StoredRevision> {
    for await (const revision of scanStorage(storage, "capture", hints)) {
      if (revision.at >= startedAt) return;
      const isNew = !after || comparePositions(revision, after) > 0;
      if (isNew && revision.type === type) yield revision;
    }
  }
  for await (const chunk of inChunks(matching(), limit)) return chunk;
  return [];
}
