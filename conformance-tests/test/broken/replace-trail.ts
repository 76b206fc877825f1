import { collect } from "../sound-storage.js";
import { newest } from "./mistakes.js";

async function removeAndStore(storage, revisions) {
  await storage.remove(revisions[0], {});
  for (const revision of revisions) await storage.store(revision);
  return true;
}

export const brokenReplaceTrail = [
  [
    "replaces only the data of a trail",
    "replaceTrail: replaces all",
    (sound) => ({
      async replaceTrail(revisions) {
        for (const each of revisions) await sound.rewrite(each, each.number, each.data);
        return sound.store(revisions.at(-1));
      },
    }),
  ],
  [
    "brings pruned revisions back",
    "replaceTrail: refuses",
    (sound) => ({
      replaceTrail: async (revisions, cid) =>
        (await newest(sound, revisions[0]))?.cid === cid && removeAndStore(sound, revisions),
    }),
  ],
  [
    "checks a trail and then replaces it",
    "replaceTrail: of it and a racing store",
    (sound) => ({
      replaceTrail: async (revisions, cid) =>
        (await newest(sound, revisions[0]))?.cid === cid && removeAndStore(sound, revisions),
    }),
  ],
  [
    "leaves a replaced trail in its index",
    "replaceTrail + scan:",
    (sound) => {
      let stale = [];
      return {
        async replaceTrail(revisions, cid) {
          stale = await collect(sound.scan({}));
          return sound.replaceTrail(revisions, cid);
        },
        async *scan(hints) {
          yield* hints.cidPrefix ? stale : sound.scan(hints);
        },
      };
    },
  ],
];
