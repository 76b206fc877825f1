// What capture keeps in the app's database. Every later release must be able to read it, and test/mongodb/golden
// pins that.
import type { Timestamp } from "mongodb";
import type { BaselineProgress } from "../source.js";

/** In `<namespace>_capture`, beside the marker. */
export interface WorkerDocument {
  _id: "worker";
  /** A resume token's text. Every change up to it is settled. Such texts sort as their changes do. */
  position: string;
  /** The `count` of the last marker up to that position. */
  marker: number;
  /** The lease. */
  worker?: string;
  until: Date;
}

/** Raising `count` puts an event into the stream, behind all that has been committed. */
export interface MarkerDocument {
  _id: "marker";
  count: number;
}

/** In `<namespace>_capture_collections`. */
export interface CollectionDocument {
  /** The type. */
  _id: string;
  name: string;
  rules: string[];
  /** Its changes count after `since`, and up to `until`, which is set when capture is taken off. */
  since: Timestamp;
  until?: Timestamp;
  /** Whether it was capture that turned its images on. */
  ownsImages: boolean;
  /** The start of the last baseline. */
  baselineAt: Date;
  baselineCount: number;
  /** Missing once the baseline is complete. */
  baseline?: { step: number; progress?: BaselineProgress };
}

/** Matches the collections that capture has not been taken off. */
export const IS_CAPTURED = { until: { $exists: false } };

/** In `<namespace>_capture_failed`: a change that cannot be recorded. It stays until someone deletes it. */
export interface FailedDocument {
  /** The change's position, so that it is kept only once. */
  _id: string;
  type: string;
  id: string | null;
  error: string;
  at: Date;
  scope?: string | null;
  /** Without its omitted values. Missing if it could not be read. */
  document?: object;
}

/** In `<namespace>_capture_seen`: a document that an unfinished baseline has seen. */
export interface SeenDocument {
  /** As `seenKey` makes it. */
  _id: string;
}

export function seenKey(type: string, baselineAt: number, id: string): string {
  return `${JSON.stringify(type)} ${String(baselineAt).padStart(15, "0")} ${id}`;
}

/** Matches the keys of all of a type's baselines, up to the one that began at that time. */
export function seenRange(type: string, lastBaselineAt: number) {
  return { $gte: seenKey(type, 0, ""), $lt: seenKey(type, lastBaselineAt + 1, "") };
}
