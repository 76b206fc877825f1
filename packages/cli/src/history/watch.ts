import { contextOf } from "@revtrail/core/internal";
import type { History, Storage, StoredRevision } from "@revtrail/entry";
import { withProgress } from "../output/progress.js";

interface Listeners {
  /** Hears of every revision that is read, before the library sees it. */
  onRead?: (stored: StoredRevision) => void;
  /** Hears once of each revision on a walk through the storage, and not of look-ups on the way. */
  onWalk?: () => void;
}

/** The storage with the same answers, and with someone listening in. */
export function watch(storage: Storage, { onRead, onWalk }: Listeners): Storage {
  async function* scan(...args: Parameters<Required<Storage>["scan"]>) {
    for await (const stored of storage.scan!(...args)) {
      onRead?.(stored);
      onWalk?.();
      yield stored;
    }
  }
  return {
    store: storage.store.bind(storage),
    remove: storage.remove?.bind(storage),
    scan: storage.scan && scan,

    async list(key, range, options) {
      const page = await storage.list(key, range, options);
      for (const stored of page) {
        onRead?.(stored);
        if (range.limit !== 1) onWalk?.();
      }
      return page;
    },

    async get(key, number, options) {
      const stored = await storage.get(key, number, options);
      if (stored) onRead?.(stored);
      return stored;
    },
  };
}

/** Shows how far a call has come that reports nothing until it ends. */
export function withWalkProgress<Result>(
  label: string,
  history: History,
  work: (watched: History) => Promise<Result>,
): Promise<Result> {
  const storage = contextOf(history).bindStorage().adapter;
  return withProgress(label, (onWalk) =>
    work(history.using({ storage: watch(storage, { onWalk }) })),
  );
}
