import { followsNewest } from "@revtrail/adapter-kit";
import { setImmediate } from "node:timers/promises";

const newestOf = async (sound, key) => (await sound.list(key, { order: "newest", limit: 1 }))[0];

/** Reads the newest revision, tests `accepts`, and stores in a second step. */
const inTwoSteps =
  (accepts, between = async () => {}) =>
  (sound) => ({
    async storeOnParent(revision) {
      const newest = await newestOf(sound, revision);
      if (!accepts(revision, newest)) return { stored: false, newest };
      await between();
      return (await sound.store(revision)) ? { stored: true } : { stored: false, newest };
    },
  });

const changingOutcome = (change) => (sound) => ({
  storeOnParent: async (...args) => change(await sound.storeOnParent(...args)),
});

export const brokenParents = [
  [
    "answers storeOnParent with a boolean",
    "storeOnParent: starts a trail",
    changingOutcome(({ stored }) => stored),
  ],
  [
    "refuses without returning the newest revision",
    "storeOnParent: refuses a parent that is not the newest",
    changingOutcome(({ stored }) => ({ stored })),
  ],
  [
    "returns the holder of the number in place of the newest revision",
    "storeOnParent: refuses a parent that is not the newest",
    (sound) => ({
      async storeOnParent(revision) {
        const holder = await sound.get(revision, revision.number);
        return holder ? { stored: false, newest: holder } : sound.storeOnParent(revision);
      },
    }),
  ],
  [
    "takes any parent for an empty record",
    "storeOnParent: refuses a parent that the record lacks",
    inTwoSteps((revision, newest) => !newest || followsNewest(revision, newest)),
  ],
  [
    "compares only the parent's cid",
    "storeOnParent: refuses a parent that the record lacks",
    inTwoSteps(({ parent }, newest) => parent === (newest?.cid ?? null)),
  ],
  [
    "compares only the parent's number",
    "storeOnParent: refuses a parent that has the newest number",
    inTwoSteps(({ number }, newest) => number === (newest?.number ?? 0) + 1),
  ],
  [
    "takes a first revision whenever its number is free",
    "storeOnParent: refuses a first revision",
    (sound) => ({
      async storeOnParent(revision) {
        const isFree = revision.parent === null && !(await sound.get(revision, 1));
        return isFree ? { stored: true } : sound.storeOnParent(revision);
      },
    }),
  ],
  [
    "returns the newest revision from before the race that it lost",
    "storeOnParent: lets one of many writers",
    inTwoSteps(followsNewest),
  ],
  [
    "gives all the calls of a batch the first one's answer",
    "storeOnParent: gives each of many calls",
    (sound) => {
      let first;
      return { storeOnParent: (revision) => (first ??= sound.storeOnParent(revision)) };
    },
  ],
  [
    "keeps the newest cid after an erasure",
    "storeOnParent + remove: refuses a parent that was erased",
    (sound) => {
      let last;
      return {
        async storeOnParent(revision) {
          if (!followsNewest(revision, last)) return { stored: false, newest: last };
          last = revision;
          return { stored: await sound.store(revision) };
        },
      };
    },
  ],
  [
    "checks the parent, and stores in a second step",
    "storeOnParent + remove: leaves nothing",
    inTwoSteps(followsNewest, setImmediate),
  ],
  [
    "aborts the transaction on a refusal",
    "storeOnParent + transaction:",
    (sound) => ({
      async storeOnParent(revision, options) {
        const outcome = await sound.storeOnParent(revision, options);
        if (options && !outcome.stored) throw new Error("duplicate key");
        return outcome;
      },
    }),
  ],
  [
    "tracks resends only in store",
    "storeOnParent + mayHaveResent:",
    (sound) => ({ storeOnParent: (revision) => sound.storeOnParent(structuredClone(revision)) }),
  ],
  [
    "lets revtrail bypass a wrapper's list",
    "storeOnParent + isUnwrapped:",
    (sound) => ({ isUnwrapped: ({ store }) => store === sound.store }),
  ],
];
