import type { Key, Position, Storage, StoredRevision } from "@revtrail/core";

/** Keeps revisions in this process until it ends. For tests, demos and browsers. */
export function memoryStorage(): Storage {
  /** Each record's revisions, oldest first. */
  const trails = new Map<string, StoredRevision[]>();
  const nameOf = ({ type, id }: Key) => `${type}\0${id}`;
  const trailOf = (key: Key) => trails.get(nameOf(key)) ?? [];

  function find(key: Key, number: number): StoredRevision | undefined {
    const trail = trailOf(key);
    const revision = trail[countBelow(trail, number)];
    return revision?.number === number ? revision : undefined;
  }

  return {
    async store(revision) {
      const trail = trailOf(revision);
      if (revision.number <= (trail.at(-1)?.number ?? 0)) return false;
      trail.push(copy(revision));
      trails.set(nameOf(revision), trail);
      return true;
    },

    async list(key, { order, before = Infinity, after = 0, limit = Infinity }) {
      const trail = trailOf(key);
      const start = countBelow(trail, after + 1);
      const end = countBelow(trail, before);
      return order === "oldest"
        ? trail.slice(start, Math.min(end, start + limit)).map(copy)
        : trail
            .slice(Math.max(start, end - limit), end)
            .reverse()
            .map(copy);
    },

    async get(key, number) {
      const revision = find(key, number);
      return revision && copy(revision);
    },

    async remove(key, { before = Infinity }) {
      const trail = trailOf(key);
      const removed = trail.splice(0, countBelow(trail, before));
      if (trail.length === 0) trails.delete(nameOf(key));
      return removed.length;
    },

    async *scan({ order, type }) {
      const all = [...trails.values()]
        .filter((trail) => type === undefined || trail[0]?.type === type)
        .flat()
        .sort(byPosition);
      for (const revision of order === "oldest" ? all : all.reverse()) {
        if (find(revision, revision.number) === revision) yield copy(revision); // not removed since
      }
    },

    async rewrite(key, number, data) {
      const revision = find(key, number);
      if (revision) revision.data = data;
    },
  };
}

function copy(revision: StoredRevision): StoredRevision {
  return { ...revision, fields: [...revision.fields] };
}

function byPosition(a: Position, b: Position): number {
  return a.at - b.at || a.number - b.number || (a.cid < b.cid ? -1 : 1);
}

/** How many revisions of a trail are numbered below `number`, by bisection. */
function countBelow(trail: StoredRevision[], number: number): number {
  let low = 0;
  for (let high = trail.length; low < high;) {
    const middle = (low + high) >> 1;
    if (trail[middle]!.number < number) low = middle + 1;
    else high = middle;
  }
  return low;
}
