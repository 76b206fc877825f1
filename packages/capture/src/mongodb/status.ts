import { RevtrailError } from "@revtrail/values";
import type { CaptureStatus } from "../api.js";
import type { Database } from "./database.js";
import type { CollectionDocument } from "./layout.js";
import { readWorkerState, stateLost, writeMarker } from "./state.js";
import { hasLostPosition, openStream } from "./stream.js";

export async function readStatus(database: Database): Promise<CaptureStatus> {
  const { db, collections, failed, send } = database;
  const state = await readWorkerState(database);
  const captured = await send(collections.find().toArray());
  let { waiting, oldest } = await countChanges(database, state.position, captured);

  for (const { name, baseline, baselineAt } of captured) {
    if (!baseline) continue;
    const total = Number(await send(db.collection(name).estimatedDocumentCount()));
    const done = baseline.progress?.stage === "rows" ? baseline.progress.rowCount : 0;
    waiting += Math.max(1, total - done);
    if (!oldest || baselineAt < oldest) oldest = baselineAt;
  }
  return { waiting, failed: await send(failed.countDocuments()), oldest };
}

/** The server has no count of a stream's events, so they are read, without their documents. */
async function countChanges(database: Database, position: string, captured: CollectionDocument[]) {
  const marker = await writeMarker(database);
  const stream = openStream(database, position, captured, { withImages: false });
  let waiting = 0;
  let oldest: Date | null = null;
  try {
    while (true) {
      const event = await stream.peek();
      stream.take();
      if (event?.operationType === "invalidate") throw stateLost();
      if (event?.type !== undefined) {
        waiting++;
        oldest ??= event.wallTime;
      } else if (event && event.count!.value >= marker) return { waiting, oldest };
    }
  } catch (cause) {
    if (!hasLostPosition(cause)) throw cause;
    const message =
      "Changes have been missed: the server's oplog no longer reaches back to capture's position. " +
      "The next worker will take a new baseline.";
    throw new RevtrailError("INVALID_CONFIG", message, { cause });
  } finally {
    await stream.close();
  }
}
