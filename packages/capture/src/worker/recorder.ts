import type { Key, StoredRevision } from "@revtrail/core";
import {
  about,
  asStorageError,
  keyText,
  nameOf,
  storeIfParentIsNewest,
  usesStoreOnParent,
  type BoundStorage,
  type HistoryContext,
} from "@revtrail/core/internal";
import { RevtrailError } from "@revtrail/values";
import { createChainBuilder, type Chain } from "./chain.js";
import { noteFailure, type Change } from "./changes.js";
import { createDraft } from "./draft.js";
import type { Job } from "./job.js";
import { isStored, readMarks } from "./marks.js";

/** Enough to fill the adapters' batches. Each holds its record's newest revision in memory. */
const RECORDS_AT_ONCE = 128;
/** After a storage has refused the rest of a chain, revisions are sent singly for this long. */
const NO_CHAINS_MS = 30_000;
/** How often a storage may refuse a revision although its trail has not moved on. */
const MAX_UNEXPLAINED_REFUSALS = 10;

/** Stores each change exactly once, or sets its `error`. It never rejects. */
export type Recorder = (changes: Change[]) => Promise<void>;

/**
 * A row can change faster than its revisions can be stored one after the other. So a record's
 * revisions are sent together, without waiting for answers. That is safe with `storeOnParent`: a
 * revision that arrives before its parent is refused.
 */
export function createRecorder(
  context: HistoryContext,
  storage: BoundStorage,
  report: Job["report"],
): Recorder {
  const buildChain = createChainBuilder(createDraft(context, storage, report));
  let noChainsUntil = usesStoreOnParent(storage.adapter) ? 0 : Infinity;

  /** Returns whether the whole chain is stored. */
  async function send(chain: Chain): Promise<boolean> {
    const answers = await Promise.allSettled(
      chain.map(({ revision }) => storeIfParentIsNewest(storage, revision)),
    );
    const index = answers.findIndex((each) => each.status === "rejected" || !each.value.stored);
    if (index < 0) return true;

    const answer = answers[index]!;
    if (answer.status === "rejected") noteFailure(chain[index]!.change, answer.reason);
    else if (index > 0) noChainsUntil = performance.now() + NO_CHAINS_MS;
    return false;
  }

  /** Returns false if a revision was refused, so that the trail must be read again. */
  async function appendTo(newest: StoredRevision | undefined, changes: Change[]): Promise<boolean> {
    const since = Math.min(...changes.map(({ at }) => at));
    const storedMarks = await readMarks(storage, newest, since);
    const unstored = changes.filter((change) => !change.error && !isStored(change, storedMarks));
    const chain = await buildChain(newest, unstored);

    if (performance.now() >= noChainsUntil) return send(chain);
    for (const link of chain) if (!(await send([link]))) return false;
    return true;
  }

  async function recordTrail(changes: Change[]): Promise<void> {
    const { key } = changes[0]!;
    let refusals = 0;
    let lastCid: string | undefined;
    try {
      while (true) {
        const newest = await storage.newest(key);
        if (await appendTo(newest, changes)) return;
        refusals = newest?.cid === lastCid ? refusals + 1 : 0;
        lastCid = newest?.cid;
        if (refusals === MAX_UNEXPLAINED_REFUSALS) throw gaveUp(key);
      }
    } catch (error) {
      for (const change of changes) change.error = asStorageError(error);
    }
  }

  return async (changes) => {
    const trails = new Map<string, Change[]>();
    for (const change of changes) {
      const name = keyText(change.key);
      if (!trails.get(name)?.push(change)) trails.set(name, [change]);
    }
    const remaining = trails.values();
    async function takeTrails(): Promise<void> {
      for (const trail of remaining) await recordTrail(trail);
    }
    await Promise.all(Array.from({ length: Math.min(trails.size, RECORDS_AT_ONCE) }, takeTrails));
  };
}

function gaveUp(key: Key): RevtrailError {
  const message = `The storage keeps refusing the next revision of ${nameOf(key)}.`;
  return new RevtrailError("CONFLICT", message, about(key));
}
