import { collect } from "../sound-storage.js";

// Ways to get a storage wrong, for `altered`.

export const newest = async (storage, key) =>
  (await storage.list(key, { order: "newest", limit: 1 }))[0];

export const walk = (data, path) => path.reduce((parent, name) => parent?.[name], data);

/** Revisions are changed on the way in. */
export const writing = (change) => (sound) => ({
  store: (revision) => sound.store({ ...revision, ...change(revision) }),
});

/** Revisions are changed on the way out. */
export const reading = (change) => (sound) => ({
  list: async (key, range) => (await sound.list(key, range)).map(change),
  get: (key, number) => sound.get(key, number).then((row) => row && change(row)),
});

/** The range is changed before it is used. */
export const ranging = (change) => (sound) => ({
  list: (key, range) => sound.list(key, { ...range, ...change(range) }),
});

/** Each record is filed under one name, which another may share. */
export const naming = (nameOf) => (sound) => {
  const filed = (key) => ({ type: "any", id: nameOf(key) });
  return {
    store: (revision) => sound.store({ ...filed(revision), number: revision.number, revision }),
    list: async (key, range) => (await sound.list(filed(key), range)).map((row) => row.revision),
    get: async (key, number) => (await sound.get(filed(key), number))?.revision,
  };
};

/** A scan yields what `pick` returns. `pick` receives all the revisions, in the right order. */
export const scanning = (pick) => (sound) => ({
  async *scan(hints) {
    yield* pick(await collect(sound.scan(hints)), hints);
  },
});

/** One hint is applied by this test. */
export const hinting = (name, test) =>
  scanning((rows, hints) =>
    rows.filter((row) => hints[name] === undefined || test(row, hints[name])),
  );

/** Takes any revision that `accepts` allows, with no guard of its own. */
export const guarding = (accepts) => () => {
  let rows = [];
  const of = ({ type, id }) => rows.filter((row) => row.type === type && row.id === id);
  return {
    async store(revision) {
      const answer = accepts(of(revision), revision);
      if (!(answer instanceof Promise ? await answer : answer)) return false;
      rows.push(revision);
      return true;
    },
    async list(key, { order, limit }) {
      const sorted = of(key).sort((a, b) => a.number - b.number);
      return (order === "newest" ? sorted.reverse() : sorted).slice(0, limit);
    },
    get: async (key, number) => of(key).find((row) => row.number === number),
    async remove(key, { before = Infinity }) {
      const doomed = of(key).filter((row) => row.number < before);
      rows = rows.filter((row) => !doomed.includes(row));
      return doomed.length;
    },
  };
};

export const uniqueIndexOnly = guarding((rows, { number }) =>
  rows.every((row) => row.number !== number),
);

export const checkThenWrite = guarding(async (rows, { number }) =>
  rows.every((row) => row.number < number),
);

/** Calls made in the same turn of the event loop are answered together. */
export function batched(answerAll) {
  let calls;
  let answers;
  return async (...call) => {
    if (!calls) {
      calls = [];
      answers = new Promise(setImmediate).then(() => {
        const batch = calls;
        calls = undefined;
        return answerAll(batch);
      });
    }
    const index = calls.push(call) - 1;
    return (await answers)[index];
  };
}
