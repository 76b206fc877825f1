import { createHistory, type StoredRevision } from "@revtrail/entry";
import { memoryStorage } from "@revtrail/memory";
import { recordAt, timeOf } from "./generate.js";

export const LONG_KEY = { type: "ledger", id: "r0" };

/** The record as it is in the revision with this number. */
export function longRecord(number: number) {
  return recordAt(1, 0, number);
}

/** One record's revisions, oldest first, made in memory. Any prefix is also a valid trail. */
export async function longTrail(length: number): Promise<StoredRevision[]> {
  const storage = memoryStorage();
  const history = createHistory({ storage });
  for (let number = 1; number <= length; number++) {
    await history.store(longRecord(number), { ...LONG_KEY, at: timeOf(number), actor: "clerk" });
  }
  return storage.list(LONG_KEY, { order: "oldest" });
}
