import type { BoundStorage, HistoryContext } from "@revtrail/core/internal";
import type { Source } from "../source.js";
import type { Recorder } from "./recorder.js";

/** What the parts of a worker share. */
export interface Job {
  context: HistoryContext;
  storage: BoundStorage;
  source: Source;
  record: Recorder;
  report: (error: unknown) => void;
}
