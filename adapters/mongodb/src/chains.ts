// Capture sends a record's revisions without waiting for the answers. Stored one by one, each would
// wait for the replica set, and a busy record could change faster than that.
import { followsNewest } from "@revtrail/adapter-kit";
import type { StoredRevision, StoreOutcome } from "@revtrail/core";

/** Fewer are stored faster one by one, because they then share batches with other records. */
const MIN_TO_STORE_AT_ONCE = 16;

type StoreOne = (revision: StoredRevision) => Promise<StoreOutcome>;
/** Stores all of the revisions or none. It returns false also if it cannot do that atomically. */
type StoreAll = (revisions: StoredRevision[]) => Promise<boolean>;

/** A revision that is on its way, and those that are built on it. */
interface Chain {
  last: StoredRevision;
  first: Promise<StoreOutcome>;
  followers: StoredRevision[];
  outcomes?: Promise<StoreOutcome[]>;
}

/** Returns a `storeOnParent` in which a revision waits for its parent, if that is still on its way. */
export function withChains(storeOne: StoreOne, storeAll: StoreAll): StoreOne {
  const chainsByLastCid = new Map<string | null, Chain>();

  async function storeFollowers(followers: StoredRevision[], first: StoreOutcome) {
    if (first.stored && followers.length >= MIN_TO_STORE_AT_ONCE && (await storeAll(followers))) {
      return followers.map(() => first);
    }
    const outcomes: StoreOutcome[] = [];
    let previous = first;
    for (const revision of followers) {
      // After a refusal, another process may have stored the very same parent.
      if (previous.stored || followsNewest(revision, previous.newest))
        previous = await storeOne(revision);
      outcomes.push(previous);
    }
    return outcomes;
  }

  async function join(chain: Chain, revision: StoredRevision): Promise<StoreOutcome> {
    chainsByLastCid.delete(chain.last.cid);
    chainsByLastCid.set(revision.cid, chain);
    chain.last = revision;
    const index = chain.followers.push(revision) - 1;
    chain.outcomes ??= chain.first.then((first) => storeFollowers(chain.followers, first));
    return (await chain.outcomes)[index]!;
  }

  return (revision) => {
    const open = chainsByLastCid.get(revision.parent);
    if (open && continues(open, revision)) return join(open, revision);

    const first = storeOne(revision).finally(() => chainsByLastCid.delete(chain.last.cid));
    const chain: Chain = { last: revision, first, followers: [] };
    chainsByLastCid.set(revision.cid, chain);
    return first;
  };
}

function continues({ last }: Chain, revision: StoredRevision): boolean {
  return revision.type === last.type && revision.id === last.id && followsNewest(revision, last);
}
