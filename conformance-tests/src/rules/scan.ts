import type { StoredRevision } from "@revtrail/core";
import { expectSame } from "../expect.js";
import { expectStore, expectTrail, fill, vandalise } from "../probes.js";
import { rulesFor } from "../rule.js";
import { FIRST_INSTANT, LAST_INSTANT, NOON, OTHER_POST, POST, post } from "../samples.js";
import { revision, span, trail } from "../samples.js";
import { expectHints, expectScan } from "../scan-probes.js";

/** Two revisions of each record, all in one millisecond, so that any page ends inside a tie. */
const crowd = (records: number): Promise<StoredRevision[]> =>
  Promise.all(
    span(1, records).flatMap((id) =>
      [1, 2].map((number) => revision(post(id), number, { at: NOON, data: `{"v":${number}}` })),
    ),
  );

const orderRules = rulesFor(["scan"], {
  async "orders all records by at, number and cid, newest first unless told"(storage) {
    await expectScan(storage, { hints: {}, stored: [] });
    const times = [NOON, 9, LAST_INSTANT, -1, 10, FIRST_INSTANT, 0, -20, -30];
    const numbers = [10, 2 ** 32, 9, 100, 1, Number.MAX_SAFE_INTEGER];
    const revisions = await Promise.all([
      ...times.map((at, id) => revision({ type: "Time", id: `${id}` }, id + 1, { at })),
      ...numbers.map((number, id) => revision({ type: "Number", id: `${id}` }, number, { at: 5 })),
    ]);
    const stored = await fill(storage, [...revisions, ...(await crowd(20))]);
    await expectHints(storage, stored, [{}, { order: "newest" }, { expected: 1 }]);
  },

  async "gives each of 1,100 revisions once, though they share a millisecond"(storage) {
    await expectHints(storage, await fill(storage, await crowd(550)), [{}, { expected: 100 }]);
  },

  async "misses and repeats nothing while revisions are appended"(storage) {
    const stored = await fill(storage, await crowd(150));
    for (const order of ["newest", "oldest"] as const) {
      // What arrives behind the scan shifts the rest, for one that counts rows to keep its place.
      const at = order === "newest" ? NOON + 1 : NOON - 1;
      await expectScan(storage, {
        hints: { order, expected: 20 },
        stored,
        async during(_, index) {
          if (index % 50 !== 0) return;
          const late = await revision(post(`${order} ${index}`), 1, { at });
          stored.push(late);
          await expectStore(storage, late, true);
        },
      });
    }
  },

  async "holds on to nothing when the caller stops early or alters a result"(storage) {
    const stored = await fill(storage, await trail(POST, span(1, 5)));
    // More scans than a usual pool has connections.
    for (const attempt of span(1, 25)) {
      let first: number | undefined;
      for await (const revision of storage.scan({ expected: 1 })) {
        first = revision.number;
        vandalise(revision);
        break;
      }
      expectSame(`First number from scan ${attempt}`, first, 5);
    }
    await expectScan(storage, { hints: {}, stored });
    await expectTrail(storage, POST, stored);
  },
});

const removalRules = rulesFor(["scan", "remove"], {
  async "removed revisions are gone from every scan"(storage) {
    const erased = await fill(storage, await trail(POST, [1, 2]));
    const pruned = await fill(storage, await trail(OTHER_POST, [1, 2, 3]));
    await storage.remove(POST, {});
    await storage.remove(OTHER_POST, { before: 3 });
    // An index entry left behind would now lead to this one, and give it twice or out of order.
    const reborn = await revision(POST, 1, { actor: "user:8", at: LAST_INSTANT });
    await expectStore(storage, reborn, true);
    await expectHints(
      storage,
      [...pruned.slice(2), reborn],
      [
        ...[{}, POST, { type: "Post" }, { actor: "user:7" }, { fields: ["title"] }],
        ...[...erased, ...pruned].map(({ cid }) => ({ cidPrefix: cid.slice(0, 19) })),
      ],
    );
  },

  async "a scan misses nothing while what it has given is removed"(storage) {
    const revisions = await Promise.all(span(1, 150).map((id) => revision(post(id), 1)));
    await expectScan(storage, {
      hints: { expected: 20 },
      stored: await fill(storage, revisions),
      async during(given, index) {
        if (index % 15 === 0) await storage.remove(given, {});
      },
    });
  },
});

export const scanRules = [...orderRules, ...removalRules];
