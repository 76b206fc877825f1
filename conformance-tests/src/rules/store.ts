import type { StoredRevision } from "@revtrail/core";
import { expectSame } from "../expect.js";
import { expectList, expectStore, expectTrail, fill, keyOf } from "../probes.js";
import { rules } from "../rule.js";
import { POST, post, revision, rival, span, trail, variants } from "../samples.js";
import { together } from "../waiting.js";

export const storeRules = rules("store", {
  async "keeps every property of a revision, and adds none"(storage) {
    await expectTrail(storage, POST, await fill(storage, await trail(POST, [1, 2])));
  },

  async "refuses a number that the record has, and changes nothing"(storage) {
    const stored = await fill(storage, await trail(POST, [1, 2]));
    for (const taken of stored) {
      await expectStore(storage, await rival(POST, taken.number), false);
      await expectStore(storage, taken, false);
    }
    await expectTrail(storage, POST, stored);
  },

  async "accepts any higher number, as a trail may start late or have gaps"(storage) {
    await expectTrail(storage, POST, await fill(storage, await trail(POST, [5, 9, 10, 100])));
  },

  async "refuses an unused number below the newest"(storage) {
    const stored = await fill(storage, await trail(POST, [5, 10]));
    for (const number of [1, 4, 9]) await expectStore(storage, await rival(POST, number), false);
    await expectTrail(storage, POST, stored);
  },

  async "keeps each revision's own data when a contentId repeats"(storage) {
    const { contentId } = await revision(POST, 1);
    const reordered = ['{"a":1,"b":2}', '{"b":2,"a":1}'].map((data) => ({ data, contentId }));
    await expectTrail(storage, POST, await fill(storage, await variants(POST, reordered)));
  },

  // The first round is also the storage's first use, so whatever it sets up is raced for too.
  async "lets exactly one of many writers have a number"(storage) {
    const winners: StoredRevision[] = [];
    for (const number of span(1, 6)) {
      const rivals = await Promise.all(span(1, 8).map((writer) => rival(POST, number, writer)));
      const answers = await together(rivals.map((each) => storage.store(each)));
      const accepted = rivals.filter((_, index) => answers[index]);
      expectSame(`Writers, of 8 at once, told that number ${number} is theirs`, accepted.length, 1);
      winners.push(...accepted);
    }
    await expectTrail(storage, POST, winners);

    const repeated = await revision(POST, 7);
    const answers = await together(span(1, 8).map(() => storage.store({ ...repeated })));
    expectSame("Copies of one revision accepted, of 8 at once", answers.filter(Boolean).length, 1);
  },

  async "gives each of many calls at once its own answer"(storage) {
    const early = await Promise.all([2, 3, 11, 20].map((id) => revision(post(id), 1)));
    await fill(storage, early);
    const late = await Promise.all(span(1, 20).map((id) => rival(post(id), 1)));
    const winner = (mine: StoredRevision) => early.find(({ id }) => id === mine.id) ?? mine;

    await together(late.map((mine) => expectStore(storage, mine, winner(mine) === mine)));
    await together(
      late.map((mine) => expectList(storage, keyOf(mine), { order: "oldest" }, [winner(mine)])),
    );
  },
});
