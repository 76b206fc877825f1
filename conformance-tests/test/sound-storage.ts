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

  return {
    store: (revision, options) =>
      write(options, (table) => {
        const taken = table.rows.some(
          (row) => sameKey(row, revision) && row.number >= revision.number,
        );
        if (!taken) table.rows = [...table.rows, structuredClone(revision)];
        return !taken;
      }),

    async list(key, { order, after = 0, before = Infinity, limit }, options) {
      const rows = read(
        options,
        (row) => sameKey(row, key) && row.number > after && row.number < before,
      );
      return (order === "newest" ? rows.reverse() : rows).slice(0, limit);
    },

    get: async (key, number, options) =>
      read(options, (row) => sameKey(row, key) && row.number === number)[0],

    remove: (key, { before = Infinity }, options) =>
      write(options, (table) => {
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
        table.rows = table.rows.map((row) =>
          sameKey(row, key) && row.number === number ? { ...row, data } : row,
        );
      }),

    transaction: (work) =>
      locked(async () => {
        const draft = { rows: committed.rows };
        const result = await work(draft);
        committed.rows = draft.rows;
        return result;
      }),

    async close() {},
  };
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
