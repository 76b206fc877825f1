import { RevtrailError } from "@revtrail/values";
import type { Database } from "./database.js";
import type { WorkerDocument } from "./layout.js";

const NOT_SET_UP = "Capture is not set up in this database. Run it once with `setup`.";

/** Capture's own documents do not exist, or have gone with a dropped database. */
export function stateLost(): RevtrailError {
  return new RevtrailError("INVALID_CONFIG", NOT_SET_UP);
}

export function isStateLost(error: unknown): boolean {
  return error instanceof RevtrailError && error.message === NOT_SET_UP;
}

export async function readWorkerState({ workers, send }: Database): Promise<WorkerDocument> {
  const state = await send(workers.findOne({ _id: "worker" }));
  if (!state) throw stateLost();
  return state;
}

/** Writes a marker, and returns its count. */
export async function writeMarker({ markers, send }: Database): Promise<number> {
  const options = { returnDocument: "after" } as const;
  const marker = await send(
    markers.findOneAndUpdate({ _id: "marker" }, { $inc: { count: 1 } }, options),
  );
  if (!marker) throw stateLost();
  return marker.count;
}
