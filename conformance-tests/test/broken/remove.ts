import { uniqueIndexOnly } from "./mistakes.js";

export const brokenRemove = [
  [
    "counts records, not revisions",
    "remove: removes a whole record",
    (sound) => ({ remove: async (key, range) => Math.min(await sound.remove(key, range), 1) }),
  ],
  [
    "removes up to and including before",
    "remove: removes only the numbers",
    (sound) => ({
      remove: (key, { before }) => sound.remove(key, { before: before && before + 1 }),
    }),
  ],
  [
    "removes everything for before: 0",
    "remove: removes only the numbers",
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
    "remove: removes the oldest first",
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
];
