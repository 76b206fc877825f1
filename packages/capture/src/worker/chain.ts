import { batched } from "@revtrail/adapter-kit";
import type { StoredRevision } from "@revtrail/core";
import type { RememberedRevision } from "@revtrail/core/internal";
import { noteFailure, type Change } from "./changes.js";
import type { Draft } from "./draft.js";
import { isStored, type Mark } from "./marks.js";
import { createPace } from "./pace.js";

/** The storage stores one group while the next is built. */
const RECORDS_PER_GROUP = 24;

/** Revisions of one record, each built on the one before. */
export type Chain = { change: Change; revision: StoredRevision }[];

/**
 * Returns a function that builds a record's next revisions. That is most of the worker's work, so it
 * is paced, and records take turns. The calls resolve in groups, so that the storage can send each
 * group in one batch.
 */
export function createChainBuilder(draft: Draft) {
  const pace = createPace();

  async function build(newest: StoredRevision | undefined, changes: Change[]): Promise<Chain> {
    const chain: Chain = [];
    let parent: RememberedRevision | undefined = newest;
    let lastMark: Mark[] = [];
    for (const change of changes) {
      if (isStored(change, lastMark) || (change.isOnlyForNewTrail && parent)) continue;
      await pace();
      const drafted = await draft(change, parent).catch((error) => noteFailure(change, error));
      if (!drafted) continue;
      const { revision, fingerprints } = drafted;
      chain.push({ change, revision });
      parent = { fingerprints, ...revision };
      lastMark = [{ position: change.position, at: revision.at }];
    }
    return chain;
  }

  const buildInTurn = batched(
    async (calls: Parameters<typeof build>[]) => {
      const finished: Promise<Chain>[] = [];
      for (const call of calls) {
        const chain = build(...call);
        finished.push(chain);
        await chain.catch(() => {}); // only its own caller gets the error
      }
      return finished;
    },
    { size: RECORDS_PER_GROUP, concurrency: 1 },
  );

  return async (...call: Parameters<typeof build>): Promise<Chain> => buildInTurn(call);
}
