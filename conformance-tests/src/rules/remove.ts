import { setImmediate } from "node:timers/promises";
import type { Key } from "@revtrail/core";
import { JOINED_KEYS, keysFrom, LOOKALIKES, SYNTAX } from "../awkward.js";
import { expectSame } from "../expect.js";
import { expectGet, expectList, expectStore, expectTrail, fill, keyOf } from "../probes.js";
import { rulesFor, type With } from "../rule.js";
import { POST, post, revision, rival, span, trail } from "../samples.js";
import { show } from "../show.js";
import { together } from "../waiting.js";

async function expectRemove(
  storage: With<"remove">,
  key: Key,
  range: { before?: number },
  count: number,
) {
  expectSame(`remove(${show(key)}, ${show(range)})`, await storage.remove(key, range), count);
}

export const removeRules = rulesFor(["remove"], {
  async "takes a whole record, counts it, and lets it start again"(storage) {
    await expectRemove(storage, POST, {}, 0);
    await fill(storage, await trail(POST, [2, 3, 7]));
    await expectRemove(storage, await rival(POST, 3), { before: undefined }, 3);
    await expectTrail(storage, POST, []);
    await expectGet(storage, POST, 7, undefined);
    await expectTrail(storage, POST, await fill(storage, [await rival(POST, 1)]));
  },

  async "takes only the numbers below before"(storage) {
    const stored = await fill(storage, await trail(POST, [1, 2, 3, 9, 10, 11]));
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
    const keys = [...JOINED_KEYS, ...keysFrom([...LOOKALIKES, ...SYNTAX])];
    const stored = await fill(storage, await Promise.all(keys.map((key) => revision(key, 1))));
    const targets = [
      { type: "a:b", id: "c" },
      { type: "*", id: "id" },
      ...["1", "a", "a*", "a%", "a_", "a.", "\u00e9"].map(post),
    ];
    for (const key of targets) await expectRemove(storage, key, {}, 1);
    await together(
      stored.map((only) => {
        const gone = targets.some(({ type, id }) => type === only.type && id === only.id);
        return expectList(storage, keyOf(only), { order: "oldest" }, gone ? [] : [only]);
      }),
    );
  },

  async "does not make a freed number available again"(storage) {
    const stored = await fill(storage, await trail(POST, [1, 2, 3]));
    await expectRemove(storage, POST, { before: 3 }, 2);
    for (const number of [1, 2]) await expectStore(storage, await rival(POST, number), false);
    await expectTrail(storage, POST, stored.slice(2));
  },

  async "lets no number be acknowledged twice while writers race with pruning"(storage) {
    const acknowledged: number[] = [];
    const write = async (number: number, writer: number) => {
      if (await storage.store(await rival(POST, number, writer))) acknowledged.push(number);
    };
    // Each writer tries every number and prunes behind it, so the slower ones meet freed numbers.
    const writeAndPrune = async (writer: number) => {
      for (const number of span(1, 20)) {
        await write(number, writer);
        await together<unknown>([
          storage.remove(POST, { before: number }),
          write(Math.max(number - 1, 1), -writer),
        ]);
      }
    };
    await together(span(1, 3).map(writeAndPrune));
    const sorted = acknowledged.toSorted((a, b) => a - b);
    expectSame("Numbers that were acknowledged", sorted, span(1, 20));
    const left = (await storage.list(POST, { order: "oldest" })).map(({ number }) => number);
    expectSame("Numbers left", left, [20]);
  },

  async "takes the oldest first, if it takes several steps"(storage) {
    await fill(storage, await trail(POST, span(1, 30)));
    const watch = async () => {
      for (let look = 0; look < 100 && (await storage.get(POST, 30)); look++) await setImmediate();
      if (await storage.get(POST, 30)) return;
      const oldest = await storage.get(POST, 1);
      expectSame("Revision 1 is still there after 30 has gone", oldest !== undefined, false);
    };
    await together([expectRemove(storage, POST, {}, 30), watch()]);
  },
});
