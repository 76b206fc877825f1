import type { StoredRevision, StoreOutcome } from "@revtrail/core";

/** What {@link trackResends} returns. */
export interface ResendTracker {
  /**
   * Runs `send`, which is the work of `store` or `storeOnParent`, and remembers how that ended.
   * Returns its result.
   */
  store<Result extends boolean | StoreOutcome>(
    revision: StoredRevision,
    send: () => Promise<Result>,
  ): Promise<Result>;
  /** Records that the driver may have sent this revision twice in one call. */
  markResent(revision: StoredRevision): void;
  /** The storage's method of the same name. */
  mayHaveResent: (revision: StoredRevision) => boolean;
}

/**
 * Keeps what a storage must know to answer `mayHaveResent`: which revision objects an earlier
 * `store` call has stored, or may have stored before it failed. It keeps no revision in memory.
 *
 * @example
 * ```ts
 * import { trackResends } from "revtrail/adapter-kit";
 * import type { Storage } from "revtrail/core";
 *
 * export function withResendTracking(inner: Storage): Storage {
 *   const resends = trackResends();
 *   return {
 *     ...inner,
 *     store: (revision, options) => resends.store(revision, () => inner.store(revision, options)),
 *     mayHaveResent: resends.mayHaveResent,
 *   };
 * }
 * ```
 */
export function trackResends(): ResendTracker {
  // An app's wrapper may pass `{ ...revision, data }` to `store`, while core asks about the original.
  // The two share their `fields` array, so that array stands for both.
  const resent = new WeakSet<object>();
  const identityOf = (revision: StoredRevision) => revision.fields ?? revision;
  const markResent = (revision: StoredRevision) => void resent.add(identityOf(revision));

  return {
    async store(revision, send) {
      try {
        const result = await send();
        const isStored = typeof result === "object" ? result.stored : result;
        // If core asks after this, something between it and the storage has lost this answer.
        if (isStored) markResent(revision);
        return result;
      } catch (error) {
        markResent(revision);
        throw error;
      }
    },
    markResent,
    mayHaveResent: (revision) => resent.has(identityOf(revision)),
  };
}
