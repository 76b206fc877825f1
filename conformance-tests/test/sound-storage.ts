import { followsNewest, guardAgainstWrappers, trackResends } from "@revtrail/adapter-kit";

export const guarantees = ["cid", "resends", "locks", "parents"];

const sameKey = (a, b) => a.type === b.type && a.id === b.id;

export const byPosition = (a, b) =>
  a.at - b.at || a.number - b.number || (a.cid < b.cid ? -1 : a.cid > b.cid ? 1 : 0);

/** A correct storage with every optional method. Like SQLite, it has one writer at a time. */
export function soundStorage() {
  const committed = { rows: [] };
  let lock = Promise.resolve();
  const locked = (work) => {
    const result = lock.then(work);
    lock = result.catch(() => {});
    return result;
  };
  const write = async (options, change) =>
    options ? change(options) : locked(() => change(committed));
  const read = (options, test) => structuredClone((options ?? committed).rows.filter(test));
  const resends = trackResends();

  return guardAgainstWrappers({
    store: (revision, options) =>
      resends.store(revision, () =>
        write(options, (table) => {
          const taken = table.rows.some(
            (row) => sameKey(row, revision) && row.number >= revision.number,
          );
          if (!taken) table.rows = [...table.rows, structuredClone(revision)];
          return !taken;
        }),
      ),

    storeOnParent: (revision, options) =>
      resends.store(revision, () =>
        write(options, (table) => {
          const newest = structuredClone(table.rows.findLast((row) => sameKey(row, revision)));
          if (!followsNewest(revision, newest)) return { stored: false, newest };
          table.rows = [...table.rows, structuredClone(revision)];
          return { stored: true };
        }),
      ),

    async list(key, { order, after = 0, before = Infinity, limit }, options) {
      const rows = read(
        options,
        (row) => sameKey(row, key) && row.number > after && row.number < before,
      );
      return (order === "newest" ? rows.reverse() : rows).slice(0, limit);
    },

    get: async (key, number, options) =>
      read(options, (row) => sameKey(row, key) && row.number === number)[0],

    remove: (key, { before = Infinity, cid }, options) =>
      write(options, (table) => {
        const firstKept = table.rows.find((row) => sameKey(row, key) && row.number === before);
        if (cid && firstKept?.cid !== cid) return 0;
        const { length } = table.rows;
        table.rows = table.rows.filter((row) => !sameKey(row, key) || row.number >= before);
        return length - table.rows.length;
      }),

    async *scan({ order }, options) {
      const rows = read(options, () => true).sort(byPosition);
      yield* order === "oldest" ? rows : rows.reverse();
    },

    rewrite: (key, number, data, options) =>
      write(options, (table) => {
        const isExpected = ({ cid }) => !key.expectedCid || key.expectedCid === cid;
        table.rows = table.rows.map((row) =>
          sameKey(row, key) && row.number === number && isExpected(row) ? { ...row, data } : row,
        );
      }),

    listTypes: async (options) => [...new Set(read(options, () => true).map(({ type }) => type))],

    replaceTrail: (revisions, newestCid, options) =>
      write(options, (table) => {
        const trail = table.rows.filter((row) => sameKey(row, revisions[0]));
        if (trail.at(-1)?.cid !== newestCid || trail[0].number !== revisions[0].number)
          return false;
        table.rows = [
          ...table.rows.filter((row) => !trail.includes(row)),
          ...structuredClone(revisions),
        ];
        return true;
      }),

    transaction: (work) =>
      locked(async () => {
        const draft = { rows: committed.rows };
        const result = await work(draft);
        committed.rows = draft.rows;
        return result;
      }),

    mayHaveResent: resends.mayHaveResent,
    async lockRecord() {}, // a transaction already locks everything
    noteOptions() {},
    async close() {},
  });
}

/** A sound storage with some methods replaced. `change` is given the original to build on. */
export function altered(change) {
  const sound = soundStorage();
  return { ...sound, ...change(sound) };
}

export async function collect(iterable) {
  const all = [];
  for await (const each of iterable) all.push(each);
  return all;
}
