import { createHistory, type Storage } from "@revtrail/core";
import { expectSame } from "../assertions/expect-same.js";
import { rules } from "../rule.js";
import { oddObject } from "../samples/names.js";
import { NOON, POST, span } from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

const { type, id } = POST;

/**
 * Core queues the writes to a record that go through one storage object. Writes through separate
 * objects race with each other, as writes from separate processes do.
 */
const asAnotherProcess = (storage: Storage): Storage => ({
  store: (revision) => storage.store(revision),
  list: (key, range) => storage.list(key, range),
  get: (key, number) => storage.get(key, number),
});

export const historyRules = rules("history", {
  async "a record is created, updated, deleted, restored and looked up by time"(storage) {
    const history = createHistory({ storage });
    const trail = history.of(type, id);
    const at = (offset: number) => new Date(NOON + offset);
    await history.store({ title: "First" }, { type, id, at: at(0) });
    await history.store({ title: "Second" }, { type, id, at: at(10) });
    await trail.markDeleted({ at: at(20) });
    await trail.revert(1, { at: at(30) });
    expectSame("`changed` of a second revert(1)", (await trail.revert(1)).changed, false);

    const events = (await trail.list()).map(({ number, event }) => `${number} ${event}`);
    expectSame("trail.list()", events, ["4 revert", "3 delete", "2 update", "1 create"]);
    const offsets = [-1, 0, 9, 10, 19, 20, 29, 30];
    const found = await waitForAll(offsets.map((offset) => trail.at(at(offset))));
    expectSame(
      `Numbers that were current at ${offsets.join(", ")} ms after creation`,
      found.map((revision) => revision?.number),
      [undefined, 1, 1, 2, 2, undefined, undefined, 4],
    );
  },

  async "a repeat save stores nothing, but a return to earlier content does"(storage) {
    const history = createHistory({ storage });
    const save = async (record: object) => (await history.store(record, { type, id })).changed;
    expectSame("`changed` of the first save", await save({ a: 1, b: 2 }), true);
    const repeats = await waitForAll(span(1, 10).map(() => save({ b: 2, a: 1 })));
    expectSame("Repeat saves that stored a revision", repeats.filter(Boolean).length, 0);
    await save({ a: 2 });
    await save({ a: 1, b: 2 });
    expectSame("Revisions after A, A, B, A", (await history.of(type, id).list()).length, 3);
  },

  async "racing writers make one unbroken chain, and each gets its own number"(storage) {
    const results = await waitForAll(
      span(1, 5).flatMap((writer) => {
        const history = createHistory({ storage: asAnotherProcess(storage) });
        return span(1, 10).map((edit) => history.store({ writer, edit }, { type, id }));
      }),
    );
    const returned = results.map(({ revision }) => revision).sort((a, b) => a.number - b.number);
    const numbers = returned.map(({ number }) => number);
    expectSame("Numbers returned to the writers", numbers, span(1, 50));
    const listed = await createHistory({ storage }).of(type, id).list({ order: "oldest" });
    expectSame("trail.list()", listed, returned);
    const parents = listed.map(({ parent }) => parent);
    expectSame("Parents", parents, [null, ...listed.slice(0, -1).map(({ cid }) => cid)]);
  },

  async "pages miss and repeat nothing while the clock stalls and a writer appends"(storage) {
    let time = NOON;
    const history = createHistory({ storage, now: () => new Date(time) });
    for (const edit of span(1, 12)) {
      await history.store({ edit }, { type, id });
      if (edit === 6) time -= 3_600_000;
    }
    const seen: number[] = [];
    for (const page of span(1, 3)) {
      const revisions = await history.of(type, id).list({ before: seen.at(-1), limit: 5 });
      seen.push(...revisions.map(({ number }) => number));
      await history.store({ page }, { type, id });
    }
    expectSame("Numbers on three pages of 5", seen, span(1, 12).reverse());
  },

  async "dates, big integers, bytes, odd keys and odd text come back as they were"(storage) {
    const history = createHistory({ storage });
    const data = {
      when: [new Date(NOON), new Date(NOON).toISOString()],
      amounts: [456, "456", 12345678901234567890n, NaN],
      bytes: new Uint8Array([0, 127, 255]),
      tags: new Set(["a"]),
      text: "NUL \0 and half a pair \ud800",
      odd: oddObject(),
    };
    await history.store(data, { type, id, meta: oddObject() });
    const revision = await history.of(type, id).get(1);
    expectSame("trail.get(1).data", revision?.data, data);
    expectSame("trail.get(1).meta", revision?.meta, oddObject());
    expectSame("Key order", Object.keys(revision?.data ?? {}), Object.keys(data));
  },

  async "each of many writes at once keeps its own actor"(storage) {
    const history = createHistory({ storage });
    const actors = span(0, 99).map((index) => (index % 10 === 0 ? null : `user:${index}`));
    await waitForAll(
      actors.map(async (actor, id) => {
        const save = () => history.store({ id }, { type });
        return actor === null ? save() : history.run({ actor }, save);
      }),
    );
    const newest = await waitForAll(actors.map((_, id) => history.of(type, id).newest()));
    const kept = newest.map((revision) => revision?.actor);
    expectSame("Actors of 100 records", kept, actors);
  },
});
