import { byPosition, collect } from "../sound-storage.js";
import { scanning } from "./mistakes.js";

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

export const brokenScan = [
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
    "scan: is not harmed",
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
];
