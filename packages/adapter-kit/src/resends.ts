import type { StoredRevision } from "@revtrail/core";

/** What {@link trackResends} returns. */
export interface ResendTracker {
  /** Runs `send`, which stores the revision, and remembers how that ended. Returns its result. */
  store(revision: StoredRevision, send: () => Promise<boolean>): Promise<boolean>;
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
  const stored = new WeakSet<StoredRevision>();
  // An app's wrapper may pass `{ ...revision, data }` to `store`, while core asks about the original.
  // The two share their `fields` array, so that array stands for both.
  const resent = new WeakSet<StoredRevision["fields"]>();
  const markResent = (revision: StoredRevision) => void resent.add(revision.fields);

  return {
    async store(revision, send) {
      if (stored.has(revision)) markResent(revision);
      try {
        const isStored = await send();
        if (isStored) stored.add(revision);
        return isStored;
      } catch (error) {
        markResent(revision);
        throw error;
      }
    },
    markResent,
    mayHaveResent: (revision) => resent.has(revision.fields),
  };
}
