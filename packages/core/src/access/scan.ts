import { isObject } from "@revtrail/values";
import type { ScanHints, StoredRevision } from "../storage.js";
import { wrongAnswer, type BoundStorage } from "./bound-storage.js";

/** The storage's `scan`, checked like any other read. Core itself never scans. */
export async function* scanStorage(
  storage: BoundStorage,
  call: string,
  hints: ScanHints,
): AsyncGenerator<StoredRevision, void> {
  storage.requireMethod(call, "scan");
  const iterator = await storage.send(async () =>
    storage.adapter.scan!(hints, storage.storageOptions)[Symbol.asyncIterator](),
  );
  try {
    while (true) {
      const next = await storage.send(() => iterator.next());
      if (next.done) return;
      if (!isObject(next.value)) throw wrongAnswer("scan");
      storage.check(next.value);
      yield next.value;
    }
  } finally {
    await iterator.return?.();
  }
}
