import type { Storage } from "@revtrail/core";

/**
 * The suite cannot see these from a storage's methods. A storage may ignore `cid`. And a wrapper that
 * is made with `...` has the methods of the storage inside it, whether they still work or not.
 */
export const GUARANTEES = ["cid", "resends", "locks", "parents"] as const;
export type Guarantee = (typeof GUARANTEES)[number];

/** The adapter under test: how the suite creates a storage, and how it cleans one up. */
export interface Subject<S extends Storage = Storage> {
  /** Returns an empty storage. Called once for each test, also for a test that is then skipped. */
  create(): S | Promise<S>;
  /**
   * Cleans up what `create` made. Called after each test, even a failed one, and may be async.
   * Without it, the suite calls the storage's `close`, if it has one.
   */
  destroy?(storage: S): unknown;
  /**
   * The optional guarantees that the storage gives. Each adds its tests to the suite.
   *
   * - `"cid"`: `remove` obeys `cid`, and `rewrite` obeys `expectedCid`.
   * - `"resends"`: `mayHaveResent` tells the storage's own write from another writer's.
   * - `"locks"`: `lockRecord` and `noteOptions` work in transactions.
   * - `"parents"`: `storeOnParent` works, and `isUnwrapped` keeps wrappers from being bypassed.
   */
  guarantees?: readonly Guarantee[] | undefined;
}
