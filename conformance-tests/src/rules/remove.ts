import { setImmediate } from "node:timers/promises";
import type { Key } from "@revtrail/core";
import { expectSame } from "../assertions/expect-same.js";
import { show } from "../assertions/show.js";
import {
  expectGet,
  expectList,
  expectStore,
  expectTrail,
  keyOf,
  storeAll,
} from "../assertions/storage.js";
import { rulesFor, type StorageWith } from "../rule.js";
import { COLLIDING_KEYS, keysFrom, LOOKALIKE_NAMES, SYNTAX_NAMES } from "../samples/names.js";
import { firstRevisions, POST, post, revisionsOf, rival, span } from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

async function expectRemove(
  storage: StorageWith<"remove">,
  key: Key,
  range: { before?: number },
  count: number,
) {
  expectSame(`remove(${show(key)}, ${show(range)})`, await storage.remove(key, range), count);
}

export const removeRules = rulesFor(["remove"], {
  async "removes a whole record, counts its revisions, and lets it start again"(storage) {
    await expectRemove(storage, POST, {}, 0);
    await storeAll(storage, await revisionsOf(POST, [2, 3, 7]));
    await expectRemove(storage, await rival(POST, 3), { before: undefined }, 3);
    await expectTrail(storage, POST, []);
    await expectGet(storage, POST, 7, undefined);
    await expectTrail(storage, POST, await storeAll(storage, [await rival(POST, 1)]));
  },

  async "removes only the numbers below `before`"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [1, 2, 3, 9, 10, 11]));
    await expectRemove(storage, POST, { before: 0 }, 0);
    await expectRemove(storage, POST, { before: 1 }, 0);
    await expectRemove(storage, POST, { before: 3 }, 2);
    await expectTrail(storage, POST, stored.slice(2));
    await expectRemove(storage, POST, { before: 10 }, 2);
    await expectTrail(storage, POST, stored.slice(4));
    await expectGet(storage, POST, 9, undefined);
    await expectRemove(storage, POST, { before: Number.MAX_SAFE_INTEGER }, 2);
    await expectTrail(storage, POST, []);
  },

  async "leaves every other record alone"(storage) {
    const keys = [...COLLIDING_KEYS, ...keysFrom([...LOOKALIKE_NAMES, ...SYNTAX_NAMES])];
    const stored = await storeAll(storage, await firstRevisions(keys));
    const targets = [
      { type: "a:b", id: "c" },
      { type: "*", id: "id" },
      ...["1", "a", "a*", "a%", "a_", "a.", "\u00e9"].map(post),
    ];
    for (const key of targets) await expectRemove(storage, key, {}, 1);
    await waitForAll(
      stored.map((each) => {
        const gone = targets.some(({ type, id }) => type === each.type && id === each.id);
        return expectList(storage, keyOf(each), { order: "oldest" }, gone ? [] : [each]);
      }),
    );
  },

  async "does not make a freed number available again"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [1, 2, 3]));
    await expectRemove(storage, POST, { before: 3 }, 2);
    for (const number of [1, 2]) await expectStore(storage, await rival(POST, number), false);
    await expectTrail(storage, POST, stored.slice(2));
  },

  async "lets no number be acknowledged twice while writers race with pruning"(storage) {
    const acknowledged: number[] = [];
    const write = async (number: number, writer: number) => {
      if (await storage.store(await rival(POST, number, writer))) acknowledged.push(number);
    };
    // Each writer tries every number and then prunes the lower ones. So the slower writers try
    // numbers that were just freed.
    const writeAndPrune = async (writer: number) => {
      for (const number of span(1, 20)) {
        await write(number, writer);
        await waitForAll<unknown>([
          storage.remove(POST, { before: number }),
          write(Math.max(number - 1, 1), -writer),
        ]);
      }
    };
    await waitForAll(span(1, 3).map(writeAndPrune));
    const sorted = acknowledged.toSorted((a, b) => a - b);
    expectSame("Numbers that were acknowledged", sorted, span(1, 20));
    const left = (await storage.list(POST, { order: "oldest" })).map(({ number }) => number);
    expectSame("Numbers left", left, [20]);
  },

  async "removes the oldest first, if it needs several steps"(storage) {
    await storeAll(storage, await revisionsOf(POST, span(1, 30)));
    const watch = async () => {
      // Poll until the newest revision is gone. By then the oldest must be gone too.
      for (let poll = 0; poll < 100 && (await storage.get(POST, 30)); poll++) await setImmediate();
      if (await storage.get(POST, 30)) return;
      const oldest = await storage.get(POST, 1);
      expectSame("Revision 1 is still there after 30 has gone", oldest !== undefined, false);
    };
    await waitForAll([expectRemove(storage, POST, {}, 30), watch()]);
  },
});
