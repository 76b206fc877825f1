import type { CommonOptions } from "@revtrail/adapter-kit";
import type { ProgressOptions, RevtrailError } from "@revtrail/core";

/** The options that capture takes on every database. */
export interface CaptureOptions extends CommonOptions {
  /** Capture keeps its own state under this name, followed by `_capture`. `revisions` by default. */
  namespace?: string | undefined;
  /** Set to false to create nothing. Capture must then be set up already. */
  setup?: boolean | undefined;
  /** Set to false to start no background work. Then call `flush`, or run `revtrail capture`. */
  worker?: boolean | undefined;
  /** Told of each failure in the background. By default it is logged with `console.error`. */
  onError?: ((error: RevtrailError) => void) | undefined;
}

/** How far the history is behind the database. */
export interface CaptureStatus {
  /** Changes that are not recorded yet. An unfinished baseline adds an estimate of its rows. */
  waiting: number;
  /** Changes that cannot be recorded, and have been set aside. */
  failed: number;
  /** When the oldest waiting change was made, or `null` if none is waiting. */
  oldest: Date | null;
}

/** A running capture. */
export interface Capture extends AsyncDisposable {
  /**
   * Resolves when all that was committed before this call is recorded or set aside as failed, and
   * every baseline is complete. It rejects if the database or the storage fails. Nothing is lost
   * then. Its progress counts what this process has recorded.
   */
  flush(options?: ProgressOptions): Promise<void>;
  /** Asks the database, so it covers the workers of all processes. */
  status(): Promise<CaptureStatus>;
  /**
   * Starts a new baseline of a table or collection: each row that differs from its history gets a
   * revision, and each record whose row has gone is marked as deleted. `flush` waits for it.
   */
  baseline(name: string): Promise<void>;
  /** Takes capture off a table or collection, for all processes. Its history stays. */
  remove(name: string): Promise<void>;
  /** Stops this process's worker. The database goes on noting changes for the next one. */
  close(): Promise<void>;
}
