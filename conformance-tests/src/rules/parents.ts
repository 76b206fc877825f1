import type { StoredRevision, StoreOutcome } from "@revtrail/core";
import { expectSame } from "../assertions/expect-same.js";
import { describeRevision, expectTrail, mutate, storeAll } from "../assertions/storage.js";
import { guaranteed, rulesFor, type StorageWith } from "../rule.js";
import { POST, post, revision, revisionsOf, rival, span } from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

const STORED: StoreOutcome = { stored: true };
const refused = (newest: StoredRevision | undefined): StoreOutcome => ({ stored: false, newest });

/** Stores a copy, so that the storage cannot change the revision that later checks expect. */
async function expectOutcome(
  storage: StorageWith<"storeOnParent">,
  revision: StoredRevision,
  expected: StoreOutcome,
  options?: unknown,
): Promise<void> {
  const copy = { ...revision, fields: [...revision.fields] };
  const outcome = await storage.storeOnParent(copy, options);
  // A missing `newest` is as good as an undefined one.
  const actual = outcome?.stored === false ? refused(outcome.newest) : outcome;
  expectSame(`storeOnParent(${describeRevision(revision)})`, actual, expected);
}

const conditionRules = rulesFor(["storeOnParent"], {
  async "starts a trail, and continues one whichever method began it"(storage) {
    const trail = await revisionsOf(POST, [1, 2, 3, 4]);
    for (const next of trail.slice(0, 2)) await expectOutcome(storage, next, STORED);
    await storeAll(storage, [trail[2]!]);
    await expectOutcome(storage, trail[3]!, STORED);
    await expectTrail(storage, POST, trail);
  },

  async "refuses a parent that is not the newest, and returns the newest"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [1, 2, 3]));
    for (const number of [1, 2, 3]) {
      await expectOutcome(storage, await rival(POST, number), refused(stored[2]));
    }
    const outcome = await storage.storeOnParent(await rival(POST, 3));
    if (!outcome.stored) mutate(outcome.newest);
    await expectTrail(storage, POST, stored);
  },

  async "refuses a parent that the record lacks, and leaves no gap"(storage) {
    await expectOutcome(storage, await revision(POST, 2), refused(undefined));
    await expectTrail(storage, POST, []);
    const stored = await storeAll(storage, await revisionsOf(POST, [1]));
    await expectOutcome(storage, await revision(POST, 4), refused(stored[0]));
    await expectOutcome(
      storage,
      await revision(POST, 3, { parent: stored[0]!.cid }),
      refused(stored[0]),
    );
    await expectTrail(storage, POST, stored);
  },

  async "refuses a parent that has the newest number but another cid"(storage) {
    const stored = await storeAll(storage, [await revision(POST, 1), await rival(POST, 2)]);
    await expectOutcome(storage, await revision(POST, 3), refused(stored[1]));
    await expectTrail(storage, POST, stored);
  },

  async "refuses a first revision for a trail that starts late"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [5]));
    await expectOutcome(storage, await revision(POST, 1), refused(stored[0]));
    await expectTrail(storage, POST, stored);
  },

  async "lets one of many writers continue, and shows the others the winner"(storage) {
    const winners: StoredRevision[] = [];
    for (const number of span(1, 6)) {
      const parent = winners.at(-1)?.cid ?? null;
      const rivals = await Promise.all(
        span(1, 8).map((writer) => revision(POST, number, { actor: `rival:${writer}`, parent })),
      );
      const outcomes = await waitForAll(rivals.map((each) => storage.storeOnParent(each)));
      const accepted = rivals.filter((_, index) => outcomes[index]!.stored);
      expectSame(`Stores of number ${number} accepted, of 8 at once`, accepted.length, 1);
      for (const outcome of outcomes) {
        if (!outcome.stored) expectSame("`newest` of a refusal", outcome.newest, accepted[0]);
      }
      winners.push(...accepted);
    }
    await expectTrail(storage, POST, winners);
  },

  async "gives each of many calls at once its own answer"(storage) {
    const keys = span(1, 20).map(post);
    const isTaken = (index: number) => index % 3 === 1;
    const firsts = await Promise.all(keys.map((key, n) => (isTaken(n) ? rival : revision)(key, 1)));
    await storeAll(storage, firsts);
    const seconds = await Promise.all(keys.map((key) => revision(key, 2)));
    await waitForAll(
      seconds.map((each, n) =>
        expectOutcome(storage, each, isTaken(n) ? refused(firsts[n]) : STORED),
      ),
    );
  },
});

const removeRules = rulesFor(["storeOnParent", "remove"], {
  async "refuses a parent that was erased, and accepts one whose own parent was pruned"(storage) {
    const trail = await revisionsOf(POST, [1, 2, 3, 4]);
    for (const next of trail.slice(0, 2)) await expectOutcome(storage, next, STORED);
    await storage.remove(POST, { before: 2 });
    await expectOutcome(storage, await rival(POST, 1), refused(trail[1]));
    await expectOutcome(storage, trail[2]!, STORED);

    await storage.remove(POST, {});
    await expectOutcome(storage, trail[3]!, refused(undefined));
    await expectOutcome(storage, trail[0]!, STORED);
    await expectTrail(storage, POST, trail.slice(0, 1));
  },

  async "leaves nothing behind an erasure that runs at the same time"(storage) {
    for (const round of span(1, 10)) {
      const key = post(round);
      await storeAll(storage, await revisionsOf(key, [1, 2]));
      const third = await revision(key, 3);
      const calls = [() => storage.storeOnParent(third), () => storage.remove(key, {})];
      if (round % 2 === 0) calls.reverse();
      await waitForAll<unknown>(calls.map((call) => call()));
      await expectTrail(storage, key, []);
    }
  },
});

const transactionRules = rulesFor(["storeOnParent", "transaction"], {
  async "joins the transaction, which goes on after a refusal"(storage) {
    const [first, second, third] = await revisionsOf(POST, [1, 2, 3]);
    await storeAll(storage, [first!]);
    async function appendTwo(options: unknown): Promise<void> {
      await expectOutcome(storage, await rival(POST, 1), refused(first), options);
      await expectOutcome(storage, third!, refused(first), options);
      await expectOutcome(storage, second!, STORED, options);
      await expectOutcome(storage, await rival(POST, 2), refused(second), options);
      await expectOutcome(storage, third!, STORED, options);
    }

    const rollback = new Error("roll back");
    await storage
      .transaction((options) => appendTwo(options).then(() => Promise.reject(rollback)))
      .catch((error) => {
        if (error !== rollback) throw error;
      });
    await expectOutcome(storage, await revision(POST, 4), refused(first));

    await storage.transaction(appendTwo);
    await expectTrail(storage, POST, [first!, second!, third!]);
  },
});

const resendRules = rulesFor(["storeOnParent", "mayHaveResent"], {
  async "tells a revision's own first try from another writer's"(storage) {
    await storeAll(storage, await revisionsOf(POST, [1]));
    const [mine, identical] = await revisionsOf(POST, [2, 2]);
    for (const each of [mine!, mine!, identical!]) await storage.storeOnParent(each);
    expectSame("mayHaveResent of a revision sent twice", storage.mayHaveResent(mine!), true);
    expectSame("mayHaveResent of an identical one", storage.mayHaveResent(identical!), false);
  },
});

const wrapperRules = rulesFor(["storeOnParent", "isUnwrapped"], {
  async "is false only for a wrapper that replaces `store` or `list`"(storage) {
    const canWith = (methods: object) => {
      const wrapper = Object.assign(Object.create(storage) as typeof storage, methods);
      return storage.isUnwrapped(wrapper);
    };
    expectSame("isUnwrapped(storage)", storage.isUnwrapped(storage), true);
    expectSame("With another `close`", canWith({ close() {} }), true);
    expectSame("With another `store`", canWith({ store() {} }), false);
    expectSame("With another `list`", canWith({ list() {} }), false);
  },
});

export const parentRules = guaranteed("parents", [
  ...conditionRules,
  ...removeRules,
  ...transactionRules,
  ...resendRules,
  ...wrapperRules,
]);
