import { hinting, walk, writing } from "./mistakes.js";

export const brokenRewrite = [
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
];
