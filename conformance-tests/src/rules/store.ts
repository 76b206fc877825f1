import type { StoredRevision } from "@revtrail/core";
import { expectSame } from "../assertions/expect-same.js";
import { expectList, expectStore, expectTrail, keyOf, storeAll } from "../assertions/storage.js";
import { rules } from "../rule.js";
import { POST, post, revision, revisionsOf, rival, span, variants } from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

export const storeRules = rules("store", {
  async "keeps every property of a revision, and adds none"(storage) {
    await expectTrail(storage, POST, await storeAll(storage, await revisionsOf(POST, [1, 2])));
  },

  async "refuses a number that the record has, and changes nothing"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [1, 2]));
    for (const taken of stored) {
      await expectStore(storage, await rival(POST, taken.number), false);
      await expectStore(storage, taken, false);
    }
    await expectTrail(storage, POST, stored);
  },

  async "accepts any higher number, as a trail may start late or have gaps"(storage) {
    await expectTrail(
      storage,
      POST,
      await storeAll(storage, await revisionsOf(POST, [5, 9, 10, 100])),
    );
  },

  async "refuses an unused number below the newest"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [5, 10]));
    for (const number of [1, 4, 9]) await expectStore(storage, await rival(POST, number), false);
    await expectTrail(storage, POST, stored);
  },

  async "keeps each revision's own data when a contentId repeats"(storage) {
    const { contentId } = await revision(POST, 1);
    const reordered = ['{"a":1,"b":2}', '{"b":2,"a":1}'].map((data) => ({ data, contentId }));
    await expectTrail(storage, POST, await storeAll(storage, await variants(POST, reordered)));
  },

  // The first round is also the storage's first use, so the writers also race for its setup.
  async "lets exactly one of many writers have a number"(storage) {
    const winners: StoredRevision[] = [];
    for (const number of span(1, 6)) {
      const rivals = await Promise.all(span(1, 8).map((writer) => rival(POST, number, writer)));
      const results = await waitForAll(rivals.map((each) => storage.store(each)));
      const accepted = rivals.filter((_, index) => results[index]);
      expectSame(`Stores of number ${number} accepted, of 8 at once`, accepted.length, 1);
      winners.push(...accepted);
    }
    await expectTrail(storage, POST, winners);

    const repeated = await revision(POST, 7);
    const results = await waitForAll(span(1, 8).map(() => storage.store({ ...repeated })));
    expectSame("Copies of one revision accepted, of 8 at once", results.filter(Boolean).length, 1);
  },

  async "gives each of many calls at once its own answer"(storage) {
    const existing = await Promise.all([2, 3, 11, 20].map((id) => revision(post(id), 1)));
    await storeAll(storage, existing);
    const attempts = await Promise.all(span(1, 20).map((id) => rival(post(id), 1)));
    const winner = (attempt: StoredRevision) =>
      existing.find(({ id }) => id === attempt.id) ?? attempt;

    await waitForAll(
      attempts.map((attempt) => expectStore(storage, attempt, winner(attempt) === attempt)),
    );
    await waitForAll(
      attempts.map((attempt) =>
        expectList(storage, keyOf(attempt), { order: "oldest" }, [winner(attempt)]),
      ),
    );
  },
});
