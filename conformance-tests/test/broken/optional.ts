import { byPosition, collect } from "../sound-storage.js";
import { hinting, scanning, uniqueIndexOnly, writing } from "./mistakes.js";

const sortedBy = (compare) =>
  scanning((rows, { order }) =>
    rows.sort((a, b) => (order === "oldest" ? compare(a, b) : compare(b, a))),
  );

const pagingByOffset = (sound) => ({
  async *scan(hints) {
    for (let offset = 0; ; offset += 20) {
      const page = (await collect(sound.scan(hints))).slice(offset, offset + 20);
      if (page.length === 0) return;
      yield* page;
    }
  },
});

/** What this method does in a transaction stays, even after a rollback. */
const outsideTransactions = (method) => (sound) => {
  const missed = [];
  return {
    async [method](...call) {
      missed.push(call.slice(0, -1));
      return sound[method](...call);
    },
    transaction: (work) =>
      sound
        .transaction(work)
        .finally(() => Promise.all(missed.map((call) => sound[method](...call)))),
  };
};

const valuesAt = (read) =>
  hinting("values", ({ data }, values) =>
    values.every(({ path, value }) => read(JSON.parse(data), path) === value),
  );
const walk = (data, path) => path.reduce((parent, name) => parent?.[name], data);

/** What is wrong, the start of the name of the rule that must fail, and the fault itself. */
export const brokenOptional = [
  [
    "counts records, not revisions",
    "remove: takes a whole record",
    (sound) => ({ remove: async (key, range) => Math.min(await sound.remove(key, range), 1) }),
  ],
  [
    "removes up to and including before",
    "remove: takes only the numbers",
    (sound) => ({
      remove: (key, { before }) => sound.remove(key, { before: before && before + 1 }),
    }),
  ],
  [
    "removes everything for before: 0",
    "remove: takes only the numbers",
    (sound) => ({
      remove: (key, { before }) => sound.remove(key, { before: before || undefined }),
    }),
  ],
  [
    "removes by prefix",
    "remove: leaves every other",
    (sound) => ({
      async remove(key, range) {
        const count = await sound.remove(key, range);
        for await (const row of sound.scan({}))
          if (row.type === key.type && row.id.startsWith(key.id)) await sound.remove(row, range);
        return count;
      },
    }),
  ],
  ["gives out pruned numbers again", "remove: does not make a freed", uniqueIndexOnly],
  [
    "lets a slow writer take a pruned number",
    "remove: lets no number be acknowledged",
    uniqueIndexOnly,
  ],
  [
    "removes the newest first",
    "remove: takes the oldest first",
    (sound) => {
      let ceiling = Infinity;
      return {
        get: async (key, number) => (number < ceiling ? sound.get(key, number) : undefined),
        async remove(key, range) {
          for (const { number } of await sound.list(key, { order: "newest" })) {
            ceiling = number;
            await new Promise(setImmediate);
          }
          return sound.remove(key, range);
        },
      };
    },
  ],

  [
    "scans oldest first by default",
    "scan: orders all records",
    (sound) => ({ scan: ({ order = "oldest" }) => sound.scan({ order }) }),
  ],
  [
    "breaks ties by id",
    "scan: orders all records",
    sortedBy((a, b) => a.at - b.at || a.number - b.number || a.id.localeCompare(b.id)),
  ],
  [
    "sorts negative times as text",
    "scan: orders all records",
    sortedBy(
      (a, b) =>
        `${a.at}`.padStart(16, "0").localeCompare(`${b.at}`.padStart(16, "0")) || byPosition(a, b),
    ),
  ],
  [
    "takes expected for a limit",
    "scan: orders all records",
    scanning((rows, { expected }) => rows.slice(0, expected)),
  ],
  ["stops at 1,000 rows", "scan: gives each of 1,100", scanning((rows) => rows.slice(0, 1000))],
  [
    "turns pages by time and number alone",
    "scan: gives each of 1,100",
    scanning((rows) =>
      rows.filter(
        (row, index) => index < 500 || row.at !== rows[499].at || row.number !== rows[499].number,
      ),
    ),
  ],
  [
    "gives its first page for ever",
    "scan: gives each of 1,100",
    scanning(function* (rows) {
      for (;;) yield* rows.slice(0, 100);
    }),
  ],
  ["pages by offset past new rows", "scan: misses and repeats nothing", pagingByOffset],
  [
    "leaks a connection when a scan is left",
    "scan: holds on to nothing",
    (sound) => {
      let free = 10;
      return {
        async *scan(hints) {
          if (free-- === 0) throw new Error("no connection is free");
          yield* sound.scan(hints);
          free++;
        },
      };
    },
  ],
  [
    "leaves removed revisions in its index",
    "scan + remove: removed revisions",
    (sound) => {
      const index = [];
      return {
        store: (revision) => sound.store(revision).finally(() => index.push(revision)),
        scan: scanning((_, { order }) =>
          index.sort((a, b) => byPosition(a, b) * (order === "oldest" ? 1 : -1)),
        )(sound).scan,
      };
    },
  ],
  ["pages by offset past removed rows", "scan + remove: a scan misses nothing", pagingByOffset],

  [
    "takes since as exclusive",
    "scan: after, since and until",
    hinting("since", (row, since) => row.at > since),
  ],
  [
    "resumes after a time, not a position",
    "scan: after, since and until",
    hinting("after", (row, after) => row.at !== after.at),
  ],
  [
    "compares with a null actor as SQL does",
    "scan: type, id, event",
    hinting("actor", (row, actor) => actor !== null && row.actor === actor),
  ],
  [
    "takes fields for the whole list",
    "scan: type, id, event",
    hinting("fields", (row, fields) => `${row.fields}` === `${fields}`),
  ],
  [
    "joins a path with dots",
    "scan: values leaves out",
    valuesAt((data, path) => walk(data, path.join(".").split("."))),
  ],
  ["filters deltas by value", "scan: values lets through", valuesAt(walk)],
  [
    "takes inForceAt for the newest only",
    "scan: inForceAt",
    scanning((rows, { inForceAt }) =>
      rows.filter(
        (row) =>
          inForceAt === undefined ||
          !rows.some(
            ({ type, id, number }) => type === row.type && id === row.id && number > row.number,
          ),
      ),
    ),
  ],
  [
    "ends at a page with no match",
    "scan: hints in combination",
    scanning((rows, { actor }) =>
      actor === undefined || rows.slice(0, 50).some((row) => row.actor === actor) ? rows : [],
    ),
  ],

  [
    "rewrites a whole record",
    "rewrite: replaces the data",
    (sound) => ({
      async rewrite(key, _, data) {
        for (const { number } of await sound.list(key, { order: "oldest" }))
          await sound.rewrite(key, number, data);
      },
    }),
  ],
  [
    "rewrites with an upsert",
    "rewrite: does nothing",
    (sound) => ({
      rewrite: async (key, number, data) => void (await sound.store({ ...key, number, data })),
    }),
  ],
  [
    "keeps a stale index of values",
    "rewrite + scan:",
    (sound) => {
      const indexed = {};
      return {
        ...writing(({ cid, data }) => void (indexed[cid] = data))(sound),
        ...hinting(
          "values",
          ({ cid }, [{ path, value }]) => walk(JSON.parse(indexed[cid]), path) === value,
        )(sound),
      };
    },
  ],

  [
    "reads outside the transaction",
    "transaction: sees its own writes",
    (sound) => ({ list: (key, range) => sound.list(key, range) }),
  ],
  [
    "drops the result of work",
    "transaction: sees its own writes",
    (sound) => ({ transaction: async (work) => void (await sound.transaction(work)) }),
  ],
  [
    "never rolls back",
    "transaction: rolls back",
    () => ({ transaction: (work) => work(undefined) }),
  ],
  [
    "wraps the error of work",
    "transaction: rolls back",
    (sound) => ({
      transaction: (work) =>
        sound
          .transaction(work)
          .catch((cause) => Promise.reject(new Error(cause.message, { cause }))),
    }),
  ],
  [
    "is aborted by a duplicate key",
    "transaction: carries on",
    (sound) => ({
      async store(revision, options) {
        if (options?.aborted) throw new Error("current transaction is aborted");
        const stored = await sound.store(revision, options);
        if (options) options.aborted = !stored;
        return stored;
      },
    }),
  ],
  [
    "runs every call on the transaction's connection",
    "transaction: hides its writes",
    (sound) => {
      let open;
      return {
        store: (revision) => sound.store(revision, open),
        transaction: (work) =>
          sound.transaction((options) => work((open = options))).finally(() => (open = undefined)),
      };
    },
  ],
  [
    "lets transactions join one another",
    "transaction: commits or rolls back on its own",
    (sound) => {
      let open;
      return {
        async transaction(work) {
          if (open) return work(await open);
          let opened;
          open = new Promise((resolve) => (opened = resolve));
          return sound.transaction((options) => {
            opened(options);
            return work(options);
          });
        },
      };
    },
  ],
  [
    "does not check for conflicts on commit",
    "transaction: does not deadlock",
    (sound) => ({
      async transaction(work) {
        const draft = { rows: [] };
        const result = await work(draft);
        for (const row of draft.rows) await sound.store(row);
        return result;
      },
    }),
  ],
  ["removes for good inside a transaction", "transaction + remove:", outsideTransactions("remove")],
  [
    "rewrites for good inside a transaction",
    "transaction + rewrite:",
    outsideTransactions("rewrite"),
  ],
  [
    "scans outside the transaction",
    "transaction + scan:",
    (sound) => ({ scan: (hints) => sound.scan(hints) }),
  ],

  [
    "ends its pool twice",
    "close:",
    () => {
      let ended = false;
      return {
        async close() {
          if (ended) throw new Error("Called end on pool more than once");
          ended = true;
        },
      };
    },
  ],
];
