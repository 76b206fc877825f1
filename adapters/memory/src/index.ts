import {
  comparePositions,
  followsNewest,
  guardAgainstWrappers,
  selectRange,
  trackResends,
} from "@revtrail/adapter-kit";
import type { Key, Storage, StoredRevision, StoreOutcome } from "@revtrail/core";

/**
 * Keeps revisions in memory until the process ends. For tests, demos and browsers. It has no
 * transactions.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail/core";
 * import { memoryStorage } from "revtrail/memory";
 *
 * const history = createHistory({ storage: memoryStorage() });
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(revision.number); // → 1
 * ```
 */
export function memoryStorage(): Storage {
  /** Each record's revisions, oldest first. */
  const trails = new Map<string, StoredRevision[]>();
  const trailOf = (key: Key) => trails.get(mapKey(key)) ?? [];
  const resends = trackResends();

  function find(key: Key, number: number): StoredRevision | undefined {
    const [revision] = selectRange(trailOf(key), { order: "oldest", after: number - 1, limit: 1 });
    return revision?.number === number ? revision : undefined;
  }

  function append(revision: StoredRevision): boolean {
    const trail = trailOf(revision);
    const newestNumber = trail.at(-1)?.number ?? 0;
    if (revision.number <= newestNumber) return false;
    if (trail.length === 0) trails.set(mapKey(revision), trail);
    trail.push(copy(revision));
    return true;
  }

  function appendOnParent(revision: StoredRevision): StoreOutcome {
    const newest = trailOf(revision).at(-1);
    const isStored = followsNewest(revision, newest) && append(revision);
    return isStored ? { stored: true } : { stored: false, newest: newest && copy(newest) };
  }

  return guardAgainstWrappers<Storage>({
    store: (revision) => resends.store(revision, async () => append(revision)),
    storeOnParent: (revision) => resends.store(revision, async () => appendOnParent(revision)),
    mayHaveResent: resends.mayHaveResent,

    async list(key, range) {
      return selectRange(trailOf(key), range).map(copy);
    },

    async get(key, number) {
      const revision = find(key, number);
      return revision && copy(revision);
    },

    async remove(key, { before, cid }) {
      if (cid !== undefined && find(key, before ?? 0)?.cid !== cid) return 0;
      const trail = trailOf(key);
      const count = selectRange(trail, { order: "oldest", before }).length;
      trail.splice(0, count);
      if (trail.length === 0) trails.delete(mapKey(key));
      return count;
    },

    async *scan({ order, type }) {
      const revisions = [...trails.values()]
        .filter((trail) => type === undefined || trail[0]?.type === type)
        .flat()
        .sort(comparePositions);
      if (order !== "oldest") revisions.reverse();
      for (const revision of revisions) {
        const isStillStored = find(revision, revision.number) === revision;
        if (isStillStored) yield copy(revision);
      }
    },

    async listTypes() {
      return [...new Set(Array.from(trails.values(), ([oldest]) => oldest!.type))];
    },

    async replaceTrail(revisions, newestCid) {
      const first = revisions[0]!;
      const trail = trailOf(first);
      if (trail.at(-1)?.cid !== newestCid || trail[0]!.number !== first.number) return false;
      trails.set(mapKey(first), revisions.map(copy));
      return true;
    },

    async rewrite(key, number, data) {
      const revision = find(key, number);
      const isExpected = key.expectedCid === undefined || key.expectedCid === revision?.cid;
      if (revision && isExpected) revision.data = data;
    },
  });
}

/** Cheaper than `keyText`, and as unique, because a key holds no NUL. */
function mapKey({ type, id }: Key): string {
  return `${type}\0${id}`;
}

/** Revisions are copied on the way in and out, so that a caller cannot change what is stored. */
function copy(revision: StoredRevision): StoredRevision {
  return { ...revision, fields: [...revision.fields] };
}
