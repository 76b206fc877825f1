import {
  batched,
  checkThenWrite,
  guarding,
  naming,
  newest,
  ranging,
  reading,
  uniqueIndexOnly,
  writing,
} from "./mistakes.js";

const ignoringLimit = (arrange) => (sound) => ({
  list: async (key, range) => arrange(await sound.list(key, { ...range, limit: undefined }), range),
});
const sortedBy = (compare) =>
  ignoringLimit((rows, { order, limit }) =>
    rows.sort((a, b) => (order === "oldest" ? compare(a, b) : compare(b, a))).slice(0, limit),
  );

export const brokenRequired = [
  ["leaks its row id", "store: keeps every property", reading((row) => ({ _id: 1, ...row }))],
  [
    "gives times as text",
    "store: keeps every property",
    reading((row) => ({ ...row, at: `${row.at}` })),
  ],
  [
    "answers with a row count",
    "store: keeps every property",
    (sound) => ({ store: async (revision) => Number(await sound.store(revision)) }),
  ],
  [
    "lets the newest be replaced",
    "store: refuses a number that",
    guarding((rows, { number }) => rows.every((row) => row.number <= number)),
  ],
  [
    "accepts only the next number",
    "store: accepts any higher",
    guarding((rows, { number }) => number === rows.length + 1),
  ],
  ["has only a unique index", "store: refuses an unused number", uniqueIndexOnly],
  [
    "files data under its contentId",
    "store: keeps each revision's own data",
    (sound) => {
      const blobs = {};
      return writing(({ contentId, data }) => ({ data: (blobs[contentId] ??= data) }))(sound);
    },
  ],
  ["checks, then writes", "store: lets exactly one", checkThenWrite],
  [
    "creates its table once per early caller",
    "store: lets exactly one",
    (sound) => {
      let table = "missing";
      return {
        async store(revision) {
          if (table === "being made") throw new Error("relation already exists");
          if (table === "missing") {
            table = "being made";
            await new Promise(setImmediate);
            table = "made";
          }
          return sound.store(revision);
        },
      };
    },
  ],
  [
    "gives a whole batch one answer",
    "store: gives each of many calls",
    (sound) => ({
      store: batched(async (calls) => {
        const answers = await Promise.all(calls.map(([revision]) => sound.store(revision)));
        return answers.map(() => answers.every(Boolean));
      }),
    }),
  ],

  [
    "lists an unknown record as null",
    "list: gives an empty array",
    ignoringLimit((rows) => (rows.length ? rows : null)),
  ],
  [
    "orders numbers as text",
    "list: orders by number",
    sortedBy((a, b) => `${a.number}`.localeCompare(`${b.number}`)),
  ],
  ["orders by time", "list: orders by number", sortedBy((a, b) => a.at - b.at)],
  [
    "has an inclusive upper bound",
    "list: takes before and after",
    ranging(({ before }) => ({ before: before && before + 1 })),
  ],
  [
    "takes before: 0 for no bound",
    "list: takes before and after",
    ranging(({ before }) => ({ before: before || undefined })),
  ],
  [
    "limits before it reverses",
    "list: counts the limit",
    ignoringLimit((rows, { order, limit = Infinity }) =>
      order === "newest" ? rows.slice(-limit) : rows.slice(0, limit),
    ),
  ],
  ["has a hidden cap of 1,000", "list: has no cap", ranging(({ limit = 1000 }) => ({ limit }))],
  ["has a hidden page cap", "list: has no cap", ranging(({ limit = 100 }) => ({ limit }))],
  [
    "shares reads of a record, whatever their range",
    "list: gives each of many reads",
    (sound) => ({
      list: batched((calls) =>
        Promise.all(calls.map(([key]) => sound.list(...calls.find(([{ id }]) => id === key.id)))),
      ),
    }),
  ],
  [
    "gets null for a missing revision",
    "get: gives undefined",
    (sound) => ({ get: async (key, number) => (await sound.get(key, number)) ?? null }),
  ],
  [
    "gets the nearest revision",
    "get: gives undefined",
    (sound) => ({
      get: async (key, number) =>
        (await sound.list(key, { order: "newest", before: number + 1 }))[0],
    }),
  ],

  [
    "joins type and id with a colon",
    "keys: stay distinct even if",
    naming(({ type, id }) => `${type}:${id}`),
  ],
  [
    "ignores case",
    "keys: stay distinct if they differ",
    naming(({ type, id }) => `${type}\0${id}`.toLowerCase()),
  ],
  [
    "ignores trailing spaces",
    "keys: stay distinct if they differ",
    naming(({ type, id }) => `${type}\0${id}`.trimEnd()),
  ],
  [
    "normalises Unicode",
    "keys: stay distinct if they differ",
    naming(({ type, id }) => `${type}\0${id}`.normalize()),
  ],
  [
    "makes keys safe as file names",
    "keys: are never read as patterns",
    naming(({ type, id }) => `${type}\0${id.replace(/[*?/]/g, "_")}`),
  ],
  [
    "cuts keys at 255 characters",
    "keys: may have 512 bytes",
    naming(({ type, id }) => `${type.slice(0, 255)}\0${id.slice(0, 255)}`),
  ],
  [
    "uses the whole key as a filter",
    "keys: may carry other properties",
    (sound) => ({
      list: async (key, range) =>
        (await sound.list(key, range)).filter((row) =>
          Object.keys(key).every((name) => row[name] === key[name]),
        ),
    }),
  ],

  [
    "re-serialises data",
    "values: data and meta come back",
    writing(({ data }) => ({ data: JSON.stringify(JSON.parse(data)) })),
  ],
  [
    "strips what looks like an escaped NUL",
    "values: data and meta come back",
    writing(({ meta }) => ({ meta: meta.replaceAll("\\u0000", "") })),
  ],
  [
    "joins field names with commas",
    "values: field names",
    writing(({ fields }) => ({ fields: fields.join().split(",") })),
  ],
  [
    "indexes whole field names",
    "values: field names",
    writing(({ fields }) => {
      if (fields.some((field) => field.length > 2704)) throw new Error("index row is too large");
    }),
  ],
  [
    "cuts data at 1 MiB",
    "values: data may have 4 MiB",
    writing(({ data }) => ({ data: data.slice(0, 2 ** 20) })),
  ],
  [
    "keeps meta in a 65,535-byte column",
    "values: data may have 4 MiB",
    writing(({ meta }) => ({ meta: meta.slice(0, 65_535) })),
  ],
  [
    "takes an empty actor for null",
    "values: actor and origin",
    writing(({ actor }) => ({ actor: actor || null })),
  ],
  [
    "keeps times unsigned",
    "values: times are exact",
    writing(({ at }) => ({ at: Math.max(at, 0) })),
  ],
  [
    "casts bounds to 32 bits",
    "values: numbers, bounds and limits",
    ranging(({ after }) => ({ after: after | 0 })),
  ],
  ["keeps the caller's object", "values: changing a revision", guarding(() => true)],
  [
    "hands out its cached rows",
    "values: changing a revision",
    (sound) => {
      const cache = {};
      return reading((row) => (cache[row.cid] ??= row))(sound);
    },
  ],

  [
    "rounds times to seconds",
    "history: a record is created",
    writing(({ at }) => ({ at: at - (at % 1000) })),
  ],
  [
    "takes known content for a repeat",
    "history: a repeat save",
    guarding((rows, { contentId }) => rows.every((row) => row.contentId !== contentId)),
  ],
  [
    "renumbers instead of refusing",
    "history: racing writers",
    (sound) => ({
      async store(revision) {
        while (!(await sound.store(revision)))
          revision = { ...revision, number: (await newest(sound, revision)).number + 1 };
        return true;
      },
    }),
  ],
  ["ignores before", "history: pages miss", ranging(() => ({ before: undefined }))],
  [
    "copies data through plain assignment",
    "history: dates, big integers",
    writing(({ meta }) => ({ meta: JSON.stringify(Object.assign({}, JSON.parse(meta))) })),
  ],
  [
    "gives a whole batch one actor",
    "history: each of many writes",
    (sound) => ({
      store: batched((calls) =>
        Promise.all(
          calls.map(([revision]) => sound.store({ ...revision, actor: calls[0][0].actor })),
        ),
      ),
    }),
  ],
];
