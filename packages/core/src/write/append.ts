import { RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import { about, nameOf } from "../access/keys.js";
import type { StoreResult } from "../api/revision.js";
import type { HistoryContext } from "../scope/context.js";
import type { Key, StoredRevision } from "../storage.js";
import type { Content } from "./content.js";
import { nextRevision } from "./next-revision.js";
import type { ResolvedOptions } from "./options.js";

/** What a call wants to add to a trail. */
export interface Write {
  key: Key;
  /** An `update` of a record that does not exist is stored as a `create`. */
  event: "update" | "delete" | "revert";
  options: ResolvedOptions;
  /** Returns the data to store on top of `parent`. It is called again after each lost race. */
  content(parent: StoredRevision | undefined, storage: BoundStorage): Promise<Content>;
}

const MAX_ATTEMPTS = 500;
/** A storage that refuses although no other writer came first is given up on much sooner. */
const MAX_UNEXPLAINED_REFUSALS = 10;
const MAX_PAUSE_MS = 50;

/**
 * Reads the newest revision, builds the next one, and stores it. The storage refuses it if another
 * process has taken its number meanwhile. Then this starts again, on top of the winner.
 */
export async function append(
  { config, reader }: HistoryContext,
  storage: BoundStorage,
  write: Write,
): Promise<StoreResult> {
  const { key } = write;
  let unexplainedRefusals = 0;

  await storage.lockRecord(key);
  for (let attempt = 1; ; attempt++) {
    const parent = await storage.newest(key);
    checkExpectation(write, parent);
    const content = await write.content(parent, storage);
    const revision = await nextRevision(config, write, parent, content);
    if (!revision)
      return { revision: reader.writtenRevision(parent!, content.result), changed: false };

    const outcome = (await storage.store(revision))
      ? "stored"
      : await whyRefused(storage, write, revision);
    if (outcome === "stored")
      return {
        revision: reader.writtenRevision(revision, content.result ?? content.tree),
        changed: true,
      };

    if (outcome === "unexplained") unexplainedRefusals++;
    if (attempt === MAX_ATTEMPTS || unexplainedRefusals === MAX_UNEXPLAINED_REFUSALS) {
      const message = `Gave up on ${nameOf(key)}: the storage refused every number as taken. Try again.`;
      const expected = revision.number - 1;
      const actual = outcome === "lost race" ? revision.number : expected;
      throw new RevtrailError("CONFLICT", message, { expected, actual, ...about(key) });
    }
    const pause = Math.random() * Math.min(2 ** attempt, MAX_PAUSE_MS);
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

function checkExpectation({ key, options }: Write, parent: StoredRevision | undefined): void {
  const expected = options.expect;
  const actual = parent?.number ?? 0;
  if (expected === undefined || expected === actual) return;
  const message = `Expected ${nameOf(key)} at revision ${expected}, but it is at ${actual}. Read it again.`;
  throw new RevtrailError("CONFLICT", message, { expected, actual, ...about(key) });
}

async function whyRefused(
  storage: BoundStorage,
  { key, options }: Write,
  revision: StoredRevision,
): Promise<"stored" | "lost race" | "unexplained"> {
  const winner = await storage.get(key, revision.number);
  if (winner?.cid === revision.cid) {
    // Either this write was sent twice and is refused because of its first try, or another writer
    // made the very same revision. If the storage cannot tell, treat it as ours, unless its time
    // was raised to the parent's: two writers can easily share such a time.
    const isOwn = storage.adapter.mayHaveResent?.(revision) ?? revision.at === options.at;
    if (isOwn) return "stored";
  }
  if (winner) return "lost race";
  // The winner may have been pruned already.
  const newestNumber = (await storage.newest(key))?.number ?? 0;
  return newestNumber === revision.number - 1 ? "unexplained" : "lost race";
}
