import type { Storage } from "@revtrail/core";

/** The adapter under test: how the suite creates a storage, and how it cleans one up. */
export interface Subject<S extends Storage = Storage> {
  /** Returns an empty storage. Called once for each test, also for a test that is then skipped. */
  create(): S | Promise<S>;
  /**
   * Cleans up what `create` made. Called after each test, even a failed one, and may be async.
   * Without it, the suite calls the storage's `close`, if it has one.
   */
  destroy?(storage: S): unknown;
}
