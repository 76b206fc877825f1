import type { StoredRevision } from "@revtrail/core";
import { expectSame } from "../assertions/expect-same.js";
import { expectHints, expectScan } from "../assertions/scan.js";
import { expectStore, expectTrail, mutate, storeAll } from "../assertions/storage.js";
import { rulesFor } from "../rule.js";
import {
  cidPrefixOf,
  FIRST_INSTANT,
  firstRevisions,
  LAST_INSTANT,
  NOON,
  OTHER_POST,
  POST,
  post,
  revision,
  revisionsOf,
  span,
} from "../samples/revisions.js";

/** Two revisions of each record, all with the same time, so that every page ends inside a tie. */
const tiedRevisions = (records: number): Promise<StoredRevision[]> =>
  Promise.all(
    span(1, records).flatMap((id) =>
      [1, 2].map((number) => revision(post(id), number, { at: NOON, data: `{"v":${number}}` })),
    ),
  );

const orderRules = rulesFor(["scan"], {
  async "orders all records by at, number and cid, newest first by default"(storage) {
    await expectScan(storage, { hints: {}, stored: [] });
    const times = [NOON, 9, LAST_INSTANT, -1, 10, FIRST_INSTANT, 0, -20, -30];
    const numbers = [10, 2 ** 32, 9, 100, 1, Number.MAX_SAFE_INTEGER];
    const revisions = await Promise.all([
      ...times.map((at, id) => revision({ type: "Time", id: `${id}` }, id + 1, { at })),
      ...numbers.map((number, id) => revision({ type: "Number", id: `${id}` }, number, { at: 5 })),
    ]);
    const stored = await storeAll(storage, [...revisions, ...(await tiedRevisions(20))]);
    await expectHints(storage, stored, [{}, { order: "newest" }, { expected: 1 }]);
  },

  async "gives each of 1,100 revisions once, though they share a millisecond"(storage) {
    await expectHints(storage, await storeAll(storage, await tiedRevisions(550)), [
      {},
      { expected: 100 },
    ]);
  },

  async "misses and repeats nothing while revisions are appended"(storage) {
    const stored = await storeAll(storage, await tiedRevisions(150));
    for (const order of ["newest", "oldest"] as const) {
      // Add revisions at a time that the scan has passed. That breaks a scan that pages by offset.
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

  async "is not harmed when the caller stops early or changes a result"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, span(1, 5)));
    // More scans than a typical pool has connections, so that a leaked connection shows.
    for (const attempt of span(1, 25)) {
      let first: number | undefined;
      for await (const revision of storage.scan({ expected: 1 })) {
        first = revision.number;
        mutate(revision);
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
    const erased = await storeAll(storage, await revisionsOf(POST, [1, 2]));
    const pruned = await storeAll(storage, await revisionsOf(OTHER_POST, [1, 2, 3]));
    await storage.remove(POST, {});
    await storage.remove(OTHER_POST, { before: 3 });
    // A stale index entry would point to this new revision, and yield it twice or out of order.
    const recreated = await revision(POST, 1, { actor: "user:8", at: LAST_INSTANT });
    await expectStore(storage, recreated, true);
    await expectHints(
      storage,
      [...pruned.slice(2), recreated],
      [
        ...[{}, POST, { type: "Post" }, { actor: "user:7" }, { fields: ["title"] }],
        ...[...erased, ...pruned].map((each) => ({ cidPrefix: cidPrefixOf(each) })),
      ],
    );
  },

  async "a scan misses nothing while the revisions that it has yielded are removed"(storage) {
    const revisions = await firstRevisions(span(1, 150).map(post));
    await expectScan(storage, {
      hints: { expected: 20 },
      stored: await storeAll(storage, revisions),
      async during(yielded, index) {
        if (index % 15 === 0) await storage.remove(yielded, {});
      },
    });
  },
});

export const scanRules = [...orderRules, ...removalRules];
