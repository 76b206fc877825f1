// The change stream as a queue. The worker with the lease keeps one stream open.
import type { Config } from "@revtrail/core/internal";
import type { Backlog, Entry, Outcome } from "../source.js";
import type { Database } from "./database.js";
import { rowOf } from "./documents.js";
import type { FailedDocument } from "./layout.js";
import type { Setup } from "./setup.js";
import { scopeOf } from "./stamp.js";
import { readWorkerState, stateLost, writeMarker } from "./state.js";
import { hasLostPosition, openStream, WRITES, type ChangeEvent, type Stream } from "./stream.js";

const EVENTS_PER_BATCH = 1000;
/** A batch takes no more events once it has this many bytes. */
const BATCH_BYTES = 3 * 1024 * 1024;
/** The position must move on even while nothing changes, or the server's oplog would lose it. */
const MAX_QUIET_MS = 10_000;

export function createChanges(database: Database, config: Config, setup: Setup) {
  const { workers, collections, failed, send } = database;
  let open: { stream: Stream; key: string } | undefined;
  /** How far the stream has been read. It is no longer saved once an entry has been held back. */
  let reached: { position?: string; marker?: number } | "held" = {};
  let settledAt = -Infinity;

  async function closeStream(): Promise<void> {
    await open?.stream.close();
    open = undefined;
    reached = {};
  }

  /** Returns `undefined` if another worker has already got past that marker. */
  async function streamTowards(marker: number): Promise<Stream | undefined> {
    // Read after the marker was written, so that no collection is added before that point unseen.
    const captured = await send(collections.find().toArray());
    const key = JSON.stringify(captured.map(({ baseline, ...rest }) => [rest, !baseline]));
    if (open?.key === key) return open.stream;
    await closeStream();
    const state = await readWorkerState(database);
    if (state.marker >= marker) return undefined;
    open = { key, stream: openStream(database, state.position, captured, { withImages: true }) };
    return open.stream;
  }

  function entryOf(event: ChangeEvent): Entry {
    const { operationType, id, clusterTime } = event;
    const type = event.type!;
    return {
      type,
      position: event._id._data,
      at: event.wallTime.getTime(),
      transaction: `${clusterTime.t}-${clusterTime.i}`,
      scope: scopeOf(event),
      rows: () => ({
        before: operationType === "insert" ? undefined : rowOf(config, type, id, event.before),
        after: operationType === "delete" ? undefined : rowOf(config, type, id, event.after),
      }),
    };
  }

  /** Reads up to the marker with that count, or until the batch is full or the stream is quiet. */
  async function readBatch(stream: Stream, lastMarker: number) {
    const entries: Entry[] = [];
    const gaps = new Map<string, ChangeEvent>();
    let isLast = false;
    for (
      let count = 0, bytes = 0;
      !isLast && count < EVENTS_PER_BATCH && bytes < BATCH_BYTES;
      count++
    ) {
      const event = await stream.peek();
      if (!event) break;
      stream.take();
      bytes += event.bytes?.value ?? 0;
      const marker = event.type === undefined ? event.count?.value : undefined;
      if (reached !== "held")
        reached = { ...reached, position: event._id._data, ...(marker && { marker }) };

      if (event.operationType === "invalidate") throw stateLost();
      if (event.type === undefined) isLast = marker! >= lastMarker;
      else if (isComplete(event)) entries.push(entryOf(event));
      else gaps.set(event.type, event);
    }
    for (const [type, event] of gaps) await setup.closeGap(type, event);
    return { entries, isLast };
  }

  async function* batchesUpTo(marker: number): AsyncGenerator<Entry[]> {
    const stream = await streamTowards(marker);
    if (!stream) return;
    try {
      while (true) {
        const { entries, isLast } = await readBatch(stream, marker);
        yield entries;
        if (isLast) return;
      }
    } catch (error) {
      if (!hasLostPosition(error)) throw error;
      await closeStream();
      await setup.startAfresh();
    }
  }

  async function setAside({ entry, error }: Outcome<Entry>["failed"][number]): Promise<void> {
    const { position, type, at, scope } = entry;
    const id = error.record?.id ?? null;
    const save = (fields: Omit<FailedDocument, "_id">) =>
      send(failed.replaceOne({ _id: position }, fields, { upsert: true }));
    const facts = { type, id, error: error.message, at: new Date(at), scope };
    try {
      const { before, after } = entry.rows();
      await save({ ...facts, document: (after ?? before)!.read!().data });
    } catch {
      await save(facts); // what cannot be recorded may be impossible to read or to write, too
    }
  }

  return {
    closeStream,

    async mayHaveEntries(this: void): Promise<boolean> {
      if (!open || performance.now() - settledAt > MAX_QUIET_MS) return true;
      // A collection that has been added since the stream was opened shows through its marker.
      const event = await open.stream.peek().catch(closeStream);
      return event !== null;
    },

    async backlog(this: void): Promise<Backlog<Entry>> {
      const marker = await writeMarker(database);
      return {
        batches: () => batchesUpTo(marker),
        isSettled: async () => (await readWorkerState(database)).marker >= marker,
      };
    },

    async settle(this: void, outcome: Outcome<Entry>): Promise<void> {
      for (const failure of outcome.failed) await setAside(failure);
      if (outcome.held.length > 0) reached = "held";
      if (reached === "held" || !reached.position) return;
      await send(workers.updateOne({ _id: "worker" }, { $max: reached }));
      settledAt = performance.now();
    },
  };
}

/** Whether the event is a write, and the server still has its result. */
function isComplete({ operationType, after }: ChangeEvent): boolean {
  return WRITES.includes(operationType) && (operationType === "delete" || Boolean(after));
}
