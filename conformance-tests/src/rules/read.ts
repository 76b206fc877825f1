import type { Range, Storage } from "@revtrail/core";
import { expectGet, expectList, storeAll } from "../assertions/storage.js";
import { rules } from "../rule.js";
import { NOON, OTHER_POST, POST, post, revisionsOf, span, variants } from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

/** Stores revisions with these numbers. Each case is a range and the numbers that it must list. */
async function expectRanges(storage: Storage, numbers: number[], cases: [Range, number[]][]) {
  await storeAll(storage, await revisionsOf(POST, numbers));
  for (const [range, expected] of cases) {
    await expectList(storage, POST, range, await revisionsOf(POST, expected));
  }
}

const listRules = rules("list", {
  async "gives an empty array for a record with no revisions"(storage) {
    await expectList(storage, POST, { order: "newest", limit: 1 }, []);
    await storeAll(storage, await revisionsOf(OTHER_POST, [1]));
    await expectList(storage, POST, { order: "oldest" }, []);
  },

  async "orders by number, not by its text and not by time"(storage) {
    const times = span(1, 12).map((number) => ({ at: NOON - Math.floor(number / 3) * 3_600_000 }));
    const stored = await storeAll(storage, await variants(POST, times));
    await expectList(storage, POST, { order: "oldest" }, stored);
    await expectList(storage, POST, { order: "newest" }, stored.toReversed());
  },

  async "takes before and after as exclusive bounds on the number"(storage) {
    await expectRanges(
      storage,
      [3, 4, 5, 9, 10, 11],
      [
        [{ order: "oldest", before: 5 }, [3, 4]],
        [{ order: "newest", before: 10 }, [9, 5, 4, 3]],
        [{ order: "oldest", after: 9 }, [10, 11]],
        [{ order: "newest", after: 7 }, [11, 10, 9]],
        [{ order: "oldest", after: 3, before: 10 }, [4, 5, 9]],
        [{ order: "newest", after: 3, before: 10 }, [9, 5, 4]],
        [{ order: "oldest", after: 0, before: 99 }, [3, 4, 5, 9, 10, 11]],
        [{ order: "oldest", after: 4, before: 5 }, []],
        [{ order: "newest", after: 10, before: 4 }, []],
        [{ order: "oldest", after: 11 }, []],
        [{ order: "newest", before: 0 }, []],
        [{ order: "newest", before: undefined, after: 9, limit: undefined }, [11, 10]],
        [{ order: "oldest", before: 5, after: undefined }, [3, 4]],
      ],
    );
  },

  async "counts the limit after applying the bounds and the order"(storage) {
    await expectRanges(
      storage,
      [1, 2, 3, 7, 8, 9],
      [
        [{ order: "newest", limit: 1 }, [9]],
        [{ order: "oldest", limit: 1 }, [1]],
        [{ order: "newest", limit: 4 }, [9, 8, 7, 3]],
        [{ order: "newest", before: 8, limit: 1 }, [7]],
        [{ order: "newest", before: 8, limit: 2 }, [7, 3]],
        [{ order: "oldest", before: 8, limit: 2 }, [1, 2]],
        [{ order: "oldest", after: 2, limit: 2 }, [3, 7]],
        [{ order: "newest", after: 2, limit: 2 }, [9, 8]],
        [{ order: "newest", after: 9, limit: 1 }, []],
        [{ order: "oldest", after: 2, before: 8, limit: 50 }, [3, 7]],
      ],
    );
  },

  async "gives each of many reads at once its own answer"(storage) {
    const trails = await Promise.all(span(0, 5).map((id) => revisionsOf(post(id), span(1, id))));
    await storeAll(storage, trails.flat());
    await waitForAll(
      trails.flatMap((stored, id) => [
        expectList(storage, post(id), { order: "newest", limit: 1 }, stored.slice(-1)),
        expectList(storage, post(id), { order: "newest", limit: 1 }, stored.slice(-1)),
        expectList(storage, post(id), { order: "oldest", limit: 1 }, stored.slice(0, 1)),
        expectList(storage, post(id), { order: "newest", limit: 1, before: 2 }, stored.slice(0, 1)),
        expectList(storage, post(id), { order: "newest", limit: 1, after: 5 }, []),
        expectGet(storage, post(id), 2, stored[1]),
      ]),
    );
  },
});

// These writes must wait for each other, and each may wait for a disk or a distant server.
const longListRules = rules("list", {
  async "has no cap of its own"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, span(1, 1010)));
    await expectList(storage, POST, { order: "oldest" }, stored);
    const limit = stored.length - 1;
    await expectList(storage, POST, { order: "newest", limit }, stored.slice(1).reverse());
  },
}).map((rule) => ({ ...rule, timeoutSeconds: 120 }));

const getRules = rules("get", {
  async "gives undefined for a number that the record does not have"(storage) {
    await expectGet(storage, POST, 1, undefined);
    await storeAll(storage, await revisionsOf(POST, [2, 4]));
    for (const number of [0, 1, 3, 5]) await expectGet(storage, POST, number, undefined);
    await expectGet(storage, OTHER_POST, 2, undefined);
  },
});

export const readRules = [...listRules, ...longListRules, ...getRules];
