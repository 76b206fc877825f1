import { setImmediate } from "node:timers/promises";

export const brokenGuarantees = [
  [
    "ignores the cid in remove",
    "remove: with `cid`, removes only",
    (sound) => ({ remove: (key, { before }) => sound.remove(key, { before }) }),
  ],
  [
    "looks for the cid in the whole trail",
    "remove: with `cid`, removes only",
    (sound) => ({
      async remove(key, { before, cid }) {
        const trail = await sound.list(key, { order: "oldest" });
        return trail.some((row) => row.cid === cid) ? sound.remove(key, { before }) : 0;
      },
    }),
  ],
  [
    "checks the cid, and removes in a second step",
    "remove: with `cid`, spares",
    (sound) => ({
      async remove(key, { before, cid }) {
        if (!cid) return sound.remove(key, { before });
        if ((await sound.get(key, before))?.cid !== cid) return 0;
        await setImmediate();
        return sound.remove(key, { before });
      },
    }),
  ],
  [
    "ignores the cid in rewrite",
    "rewrite: with `expectedCid`",
    (sound) => ({ rewrite: ({ type, id }, ...rest) => sound.rewrite({ type, id }, ...rest) }),
  ],
  ["never admits to a resend", "mayHaveResent: is true", () => ({ mayHaveResent: () => false })],
  [
    "takes every refusal for a resend",
    "mayHaveResent: is false",
    () => ({ mayHaveResent: () => true }),
  ],
  [
    "remembers its writes by cid",
    "mayHaveResent: is false",
    (sound) => {
      const sent = new Set();
      return {
        async store(revision) {
          const isStored = await sound.store(revision);
          if (isStored) sent.add(revision.cid);
          return isStored;
        },
        mayHaveResent: ({ cid }) => sent.has(cid),
      };
    },
  ],
  [
    "takes no lock, although its transactions see each other's writes",
    "transaction + lockRecord: a locked record",
    () => ({ transaction: (work) => work(undefined) }),
  ],
  [
    "cannot take a lock that it holds",
    "transaction + lockRecord: a lock can be taken twice",
    () => {
      const held = new Set();
      return {
        async lockRecord({ id }, options) {
          if (held.has(id)) throw new Error("lock time-out");
          if (options) held.add(id);
        },
      };
    },
  ],
  [
    "writes its note into the app's options",
    "transaction + noteOptions:",
    () => ({ noteOptions: (options) => void (options.noted = true) }),
  ],
];
